# Only other compiled modules use this one: see lanes32.pxd.
