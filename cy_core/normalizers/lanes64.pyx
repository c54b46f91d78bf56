"""The lanes in float64."""

ctypedef double real

include "lanes.pxi"
include "stacks.pxi"
