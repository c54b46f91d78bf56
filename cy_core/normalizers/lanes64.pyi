# Only other compiled modules use this one: see lanes64.pxd.
