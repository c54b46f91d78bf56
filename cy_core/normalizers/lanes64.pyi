"""Python reads only the table of normalizers.pxi from here. The rest is in lanes64.pxd."""

BUILT_IN: dict[str, str]  # each method's description, in the order of their keys

def new_lock() -> int: ...
