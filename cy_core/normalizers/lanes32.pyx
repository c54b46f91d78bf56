"""The lanes in float32."""

ctypedef float real

include "lanes.pxi"
include "stacks.pxi"
