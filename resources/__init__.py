"""Files that the window needs at run time."""
