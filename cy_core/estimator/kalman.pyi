# Only other compiled modules use this one: see kalman.pxd.
