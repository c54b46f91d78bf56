# Only other compiled modules use this one: see tilt.pxd.
