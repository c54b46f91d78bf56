"""The arithmetic that each bin of each curve needs in each frame. traces.py says what a bin is."""

from libc.math cimport INFINITY, NAN, fabs, floor, isnan
from libc.stdint cimport int32_t, uint8_t, uint32_t

from cy_core.rows cimport GAP

cdef enum:
    DOTS_APART = 8  # a sample that lies more bins than this from the one before is marked

cdef enum Mark:
    PLAIN
    DOT
    WRAPPED  # the angle passed ±180°, so only the two ends of the bin were reached


cdef inline void cover(float[:, :, ::1] ends, int row, int at, float height) noexcept nogil:
    if not ends[0, row, at] <= height:  # true of NaN too
        ends[0, row, at] = height
    if not ends[1, row, at] >= height:
        ends[1, row, at] = height


def join(
    const float[:, :, ::1] read,
    const uint32_t[::1] flags,
    const uint8_t[::1] wraps,
    double bin_s,
    int reach,
    float[:, :, ::1] ends,
    uint8_t[:, ::1] marks,
):
    """Copy `read`, which is (low and high, curves, bins), to `ends`, with a line from sample to sample.

    No line crosses more than `reach` bins, a gap, or the wrap of an angle. Curve 0 is the body rate.
    """
    cdef int rows = read.shape[1], count = read.shape[2], row, at, last, border
    cdef float low, high, start = 0, end = 0
    cdef bint joins
    if (ends.shape[1], ends.shape[2], marks.shape[0], marks.shape[1]) != (rows, count) * 2 or (
        (read.shape[0], ends.shape[0], wraps.shape[0], flags.shape[0]) != (2, 2, rows, count)
    ):
        raise ValueError("the arrays differ in shape")
    for row in range(rows):
        last = -1
        for at in range(count):
            low, high = read[0, row, at], read[1, row, at]
            ends[0, row, at], ends[1, row, at], marks[row, at] = low, high, PLAIN
            if flags[at] & GAP:
                last = -1
            if isnan(high):
                continue
            # Both ends of the circle in one bin mean a wrap, unless the aircraft really turned that far.
            if wraps[row] and high - low > 180 and read[1, 0, at] * bin_s <= 180:
                marks[row, at], last = WRAPPED, -1
                continue
            joins = last >= 0 and at - last <= reach
            if joins:  # between the nearest ends of the two bins
                start = min(max(low, read[0, row, last]), read[1, row, last])
                end = min(max(start, low), high)
                joins = not wraps[row] or fabs(end - start) <= 180
            for border in range(last + 1, at + 1 if joins else 0):
                low = start + (end - start) * (border - last - 0.5) / (at - last)
                cover(ends, row, border - 1, low)
                cover(ends, row, border, low)
            if not joins or at - last > DOTS_APART:
                marks[row, at] = DOT
            last = at


def extremes(const float[:, :, :] ends):
    """For each curve: its lowest height, its highest, and the end of its last bin that is further from 0."""
    cdef int row, at
    cdef float lowest, highest, latest, low, high
    found = []
    for row in range(ends.shape[1]):
        lowest, highest, latest = INFINITY, -INFINITY, NAN
        for at in range(ends.shape[2]):
            low, high = ends[0, row, at], ends[1, row, at]
            if not isnan(high):
                lowest, highest, latest = min(lowest, low), max(highest, high), low if -low > high else high
        found.append((lowest, highest, latest))
    return found


def bars(
    const float[:, :, :] ends,
    const uint8_t[:, :] marks,
    curves,
    int first,
    double top,
    double pixels_a_unit,
    int32_t[:, ::1] out,
):
    """An upright bar for each bin from `first` on, as its left, top, right and bottom pixel.

    `curves` are pairs of a row and a stroke's width. `out` needs room for two bars a bin.
    Returns where each curve's bars end in it.
    """
    cdef int row, stroke, at, width, upper, lower, count = 0
    if out.shape[0] < 2 * len(curves) * (ends.shape[2] - first) or out.shape[1] != 4 or first < 0:
        raise ValueError("there is no room for the bars")
    stops = []
    for row, stroke in curves:
        if not 0 <= row < ends.shape[1]:
            raise IndexError(row)
        for at in range(first, ends.shape[2]):
            if isnan(ends[1, row, at]):
                continue
            width = stroke + 2 * (marks[row, at] == DOT)
            upper = pixel((top - ends[1, row, at]) * pixels_a_unit, width)
            lower = pixel((top - ends[0, row, at]) * pixels_a_unit, width)
            if marks[row, at] == WRAPPED:
                put(&out[count, 0], at, width, upper, upper)
                upper, count = lower, count + 1
            put(&out[count, 0], at, width, upper, lower)
            count += 1
        stops.append(count)
    return stops


cdef inline int pixel(double y, int width) noexcept nogil:
    """Where a stroke that is centred on `y` begins. Far out of sight is as good as anywhere."""
    return <int>floor(min(max(y, -30_000.0), 30_000.0) - width / 2.0 + 0.5)


cdef inline void put(int32_t* bar, int at, int width, int upper, int lower) noexcept nogil:
    bar[0], bar[1] = at - width // 2, upper
    bar[2], bar[3] = bar[0] + width - 1, lower + width - 1
