"""EvidenceSums up, row by row, when each of some conditions held, and what disagreements were put down to."""

from libc.stdint cimport int64_t, uint32_t
from libc.string cimport memset

from cy_core.buffers cimport readable
from cy_core.engine.parameters cimport EngineParameters
from cy_core.rows cimport Flag, Row

from cy_core.engine.parameters import PARAMETERS
from cy_core.rows import ROW


cdef enum:
    MOST_CONDITIONS = 40
    MOST_SPANS = 16
    MOST_CAUSES = 24
    KEPT_EPISODES = 32

cdef EngineParameters tuned = PARAMETERS


cdef struct Condition:
    uint32_t any_of
    uint32_t all_of
    uint32_t none_of
    int64_t rows
    double seconds
    int spans  # past MOST_SPANS, the last one is made longer
    double starts[MOST_SPANS]
    double ends[MOST_SPANS]


cdef struct Blame:  # over some time of disagreement
    double start
    double end
    double seconds
    double sum  # of the difference over time
    double largest
    double largest_at
    double weights[MOST_CAUSES]  # by Cause, the sum of its square, so that the worst moments count most


cdef struct Disagreements:
    Blame whole
    Blame episodes[KEPT_EPISODES]  # a ring
    int64_t count


cdef struct EvidenceSums:
    Condition conditions[MOST_CONDITIONS]
    int count
    Disagreements tilt
    Disagreements heading
    int64_t rows
    double time


cdef inline bint holds(const Condition* condition, uint32_t flags) noexcept nogil:
    cdef bint has_any = flags & condition.any_of != 0 or not condition.any_of
    return has_any and flags & condition.all_of == condition.all_of and not flags & condition.none_of


cdef inline void note(Condition* condition, double start, double end) noexcept nogil:
    condition.rows += 1
    condition.seconds += end - start
    cdef bint is_new = not condition.spans or start - condition.ends[condition.spans - 1] > tuned.same_span
    if is_new and condition.spans < MOST_SPANS:
        condition.starts[condition.spans] = start
        condition.spans += 1
    condition.ends[condition.spans - 1] = end


cdef inline void add_blame(Blame* blame, double time, double dt, int cause, double size) noexcept nogil:
    if size > blame.largest:
        blame.largest, blame.largest_at = size, time
    blame.end = time
    blame.seconds += dt
    blame.sum += dt * size
    blame.weights[cause] += dt * size * size


cdef void note_cause(Disagreements* found, const Row* row, int cause, double size) noexcept nogil:
    cdef Blame* episode = &found.episodes[found.count % KEPT_EPISODES]
    cdef double dt = min(row.time - episode.end, tuned.longest_blamed_step)
    cdef int i
    if not found.count or row.time - episode.end > tuned.same_span:
        found.count += 1
        episode = &found.episodes[found.count % KEPT_EPISODES]
        memset(episode, 0, sizeof(Blame))
        episode.start, dt = row.time, 0
    if row.flags & Flag.REFERENCE_RESET:  # which ended it, so all of it was the autopilot's error
        for i in range(MOST_CAUSES):
            if i != cause:
                found.whole.weights[i] -= episode.weights[i]
                found.whole.weights[cause] += episode.weights[i]
                episode.weights[cause] += episode.weights[i]
                episode.weights[i] = 0
    add_blame(episode, row.time, dt, cause, size)
    add_blame(&found.whole, row.time, dt, cause, size)


cdef class Evidence:
    """Each condition is (any_of, all_of, none_of), as Flags. An `any_of` of 0 asks for nothing."""

    cdef EvidenceSums sums

    def __init__(self, conditions):
        if len(conditions) > MOST_CONDITIONS:
            raise ValueError(f"at most {MOST_CONDITIONS} conditions can be watched")
        self.sums.count = len(conditions)
        for i, (any_of, all_of, none_of) in enumerate(conditions):
            self.sums.conditions[i].any_of = any_of
            self.sums.conditions[i].all_of, self.sums.conditions[i].none_of = all_of, none_of

    def __deepcopy__(self, memo):
        cdef Evidence twin = Evidence.__new__(Evidence)
        twin.sums = self.sums
        return twin

    def add(self, samples):
        """Take the next ROWs. Each stands for the time since the one before."""
        if samples.dtype != ROW:
            raise ValueError("this takes an array of ROW")
        cdef Py_ssize_t i, count = len(samples)
        cdef const Row* rows = <const Row*>readable(samples, count * sizeof(Row))
        cdef const Row* row
        cdef EvidenceSums* sums = &self.sums
        cdef Condition* condition
        cdef int holding[MOST_CONDITIONS]
        cdef int k, held = 0
        cdef double start
        with nogil:
            for i in range(count):
                row = &rows[i]
                if i == 0 or row.flags != rows[i - 1].flags:
                    held = 0
                    for k in range(sums.count):
                        holding[held] = k
                        held += holds(&sums.conditions[k], row.flags)
                start = min(sums.time, row.time) if sums.rows else row.time
                for k in range(held):
                    condition = &sums.conditions[holding[k]]
                    # The time of a gap belongs only to a condition that is about gaps.
                    note(condition, row.time if row.flags & ~condition.any_of & Flag.GAP else start, row.time)
                if row.tilt_cause:
                    note_cause(&sums.tilt, row, row.tilt_cause % MOST_CAUSES, row.tilt_difference)
                if row.heading_cause:
                    note_cause(&sums.heading, row, row.heading_cause % MOST_CAUSES, row.heading_difference)
                sums.rows += 1
                sums.time = row.time

    def rows(self, int number):
        """In which that condition held."""
        return self.condition(number).rows

    def seconds(self, int number):
        return self.condition(number).seconds

    def spans(self, int number):
        cdef Condition* condition = self.condition(number)
        return [(condition.starts[i], condition.ends[i]) for i in range(condition.spans)]

    def blame(self, bint heading, time=None):
        """A disagreement's seconds, its mean size (rad), its largest with the time, and each Cause's share.

        It is the one at that time if that is still known, and else all of them together.
        """
        cdef Disagreements* found = &self.sums.heading if heading else &self.sums.tilt
        cdef Blame* blame = &found.whole
        cdef Blame* episode
        for i in range(KEPT_EPISODES if time is not None else 0):
            episode = &found.episodes[i]
            if episode.seconds and episode.start <= time <= episode.end + tuned.same_span:
                blame = episode
        weights = {i: blame.weights[i] for i in range(MOST_CAUSES) if blame.weights[i] > 1e-12}
        shares = {cause: weight / sum(weights.values()) for cause, weight in weights.items()}
        mean = blame.sum / blame.seconds if blame.seconds else 0.0
        return blame.seconds, mean, (blame.largest, blame.largest_at), shares

    cdef Condition* condition(self, int number) except NULL:
        if not 0 <= number < self.sums.count:
            raise IndexError(f"there is no condition {number}")
        return &self.sums.conditions[number]
