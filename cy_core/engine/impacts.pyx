"""The one definition of an impact: a hard jolt that stands out from the vibration of the seconds before."""

from libc.math cimport INFINITY, floor, sqrt

from cy_core.engine.parameters cimport EngineParameters
from cy_core.normalizers.geometry cimport dot, is_zero, sub

from cy_core.engine.parameters import PARAMETERS

cdef EngineParameters tuned = PARAMETERS


cdef double usual_jolt(const Impacts* impacts) noexcept nogil:
    """The median of the last seconds' worst jolts, which one earlier impact does not raise."""
    cdef double ordered[USUAL_SECONDS]
    cdef int i, place, count = min(impacts.seconds, <int>USUAL_SECONDS)
    for i in range(count):
        place = i
        while place and ordered[place - 1] > impacts.past_worst2[i]:
            ordered[place] = ordered[place - 1]
            place -= 1
        ordered[place] = impacts.past_worst2[i]
    return 0.5 * (sqrt(ordered[(count - 1) // 2]) + sqrt(ordered[count // 2])) if count else INFINITY


cdef bint is_impact(Impacts* impacts, Vec3 force, double time, bint follows_on) noexcept nogil:
    """Call for each sample. Across a gap, where it does not follow on, a change is no jolt."""
    cdef Vec3 jolt = sub(force, impacts.force)
    cdef bint is_usable = 0 < dot(force, force) < INFINITY
    cdef double jolt2 = dot(jolt, jolt) if follows_on and is_usable and not is_zero(impacts.force) else 0
    impacts.force = force if is_usable else Vec3(0, 0, 0)
    if not impacts.second <= time < impacts.second + 1:
        impacts.past_worst2[impacts.seconds % USUAL_SECONDS] = impacts.worst2
        impacts.second, impacts.worst2, impacts.seconds = floor(time), 0, impacts.seconds + 1
    impacts.worst2 = max(impacts.worst2, jolt2)
    return jolt2 > tuned.impact_jolt ** 2 and sqrt(jolt2) > tuned.impact_above_vibration * usual_jolt(impacts)
