"""A pytest plugin for `make test-windows`: the tests that cannot run under Wine, by part of their name."""

import pytest

REASONS = {
    "its relay waits on a pipe with select": ("tests/live/test_remote_source.py",),
    "Windows cannot delete an open file": ("test_a_vanished_disk_is_warned_of",),
    "Wine 8 makes no symbolic links": ("test_exports_hold_the_view_and_never_replace_the_log",),
    "needs a C compiler under Wine": (
        "test_a_c_routine_that_gives_nan",
        "test_normalizers.py::library",
        "test_wheel.py",
    ),
}


def pytest_collection_modifyitems(items):
    for item in items:
        names = [item.nodeid, *(f"{item.path.name}::{fixture}" for fixture in item.fixturenames)]
        for reason, parts in REASONS.items():
            if any(part in name for part in parts for name in names):
                item.add_marker(pytest.mark.skip(reason=reason))
