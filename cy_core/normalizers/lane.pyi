# Only other compiled modules use this one: see lane.pxd.
