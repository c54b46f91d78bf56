"""The window's panels, one to a file. To add one, subclass Panel or Canvas and list it in `layout.py`."""
