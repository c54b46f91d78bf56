# Only other compiled modules use this one: see drift.pxd.
