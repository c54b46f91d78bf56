# Only other compiled modules use this one: see reference.pxd.
