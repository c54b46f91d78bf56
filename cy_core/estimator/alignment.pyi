# Only other compiled modules use this one: see alignment.pxd.
