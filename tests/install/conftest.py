def pytest_collection_modifyitems(items):
    """The wheel takes longest, so it starts first, and other workers run the rest meanwhile."""
    items.sort(key=lambda item: item.path.name != "test_wheel.py")
