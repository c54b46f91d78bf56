"""How a board's numbers are read: the dialog, what it remembers, and the strip of the check by hand."""
