# Only other compiled modules use this one: see bank.pxd.
