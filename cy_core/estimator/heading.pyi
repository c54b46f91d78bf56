# Only other compiled modules use this one: see heading.pxd.
