"""Paints a curve's envelope, one pixel column at a time.

QPainter is quick only with thin, jagged lines, and those cannot be read in sunlight.
Heights are in pixels from the top of the image, so `top` <= `bottom`; both are NaN in an empty bin.
"""

from libc.math cimport INFINITY, hypotf, isnan
from libc.stdint cimport uint8_t, uint32_t

import numpy as np


cdef struct Span:
    float top
    float bottom


cdef inline void cover(Span* span, float a, float b) noexcept nogil:
    span.top = min(span.top, a, b)
    span.bottom = max(span.bottom, a, b)


cdef inline uint32_t blend(uint32_t under, uint32_t over, float share) noexcept nogil:
    cdef uint32_t a = <uint32_t>(256 * share), b = 256 - a
    cdef uint32_t red_blue = ((over & 0xFF00FFU) * a + (under & 0xFF00FFU) * b) >> 8
    cdef uint32_t green = ((over & 0xFF00U) * a + (under & 0xFF00U) * b) >> 8
    return 0xFF000000U | (red_blue & 0xFF00FFU) | (green & 0xFF00U)


cdef void join(Span* spans, int first, Span a, int last, Span b, float longest_jump) noexcept nogil:
    """Cover the straight line between the nearest ends of two bins, unless they are too far apart."""
    cdef float start, end, slope
    cdef int x
    if b.top > a.bottom:
        start, end = a.bottom, b.top
    elif b.bottom < a.top:
        start, end = a.top, b.bottom
    else:
        start = end = (max(a.top, b.top) + min(a.bottom, b.bottom)) / 2
    if abs(end - start) > longest_jump:
        return
    slope = (end - start) / (last - first)
    for x in range(last - first + 1):
        cover(&spans[first + x], start + slope * max(x - 0.5, 0), start + slope * min(x + 0.5, last - first))


cdef void paint_column(uint32_t[:, :] pixels, int x, Span solid, Span faint, uint32_t colour) noexcept nogil:
    """Fill `solid`, and fade out from there to the ends of `faint`: that smooths a steep line too."""
    cdef float rise = 1 / (solid.top - faint.top), fall = 1 / (faint.bottom - solid.bottom), share
    cdef int y
    for y in range(max(<int>(faint.top + 0.5), 0), min(<int>(faint.bottom + 0.5), pixels.shape[0])):
        share = min((y + <float>0.5 - faint.top) * rise, (faint.bottom - y - <float>0.5) * fall)
        if share >= 1:
            pixels[y, x] = colour
        elif share > 0:
            pixels[y, x] = blend(pixels[y, x], colour, share)


cdef void paint_dot(uint32_t[:, :] pixels, int x, float y, float radius, uint32_t colour) noexcept nogil:
    cdef int column, row, reach = <int>radius + 1
    cdef float share
    for row in range(max(<int>y - reach, 0), min(<int>y + reach + 1, pixels.shape[0])):
        for column in range(max(x - reach, 0), min(x + reach + 1, pixels.shape[1])):
            share = radius + 0.5 - hypotf(column - x, row + 0.5 - y)
            if share > 0:
                pixels[row, column] = blend(pixels[row, column], colour, min(share, 1))


cdef void paint_spans(
    uint32_t[:, :] pixels, const Span* spans, int count, int left, float width, uint32_t colour
) noexcept nogil:
    cdef int reach = max(<int>(width / 2 + 0.5), 1), x, near
    cdef float radius = width / 2
    cdef Span solid, faint
    for x in range(max(left, 0), min(count, left + pixels.shape[1])):
        if spans[x].top > spans[x].bottom:
            continue
        solid = faint = spans[x]
        for near in range(max(x - reach, 0), min(x + reach + 1, count)):
            # A neighbour counts only if the line runs on into it, and not across a wrap or a gap.
            if spans[near].top <= spans[near].bottom and touches(spans, x, near):
                cover(&faint, spans[near].top, spans[near].bottom)
                if abs(near - x) < reach:
                    cover(&solid, spans[near].top, spans[near].bottom)
        solid = Span(solid.top - radius + 0.5, solid.bottom + radius - 0.5)
        faint = Span(faint.top - radius - 0.5, faint.bottom + radius + 0.5)
        paint_column(pixels, x - left, solid, faint, colour)


cdef inline bint touches(const Span* spans, int a, int b) noexcept nogil:
    cdef int x
    for x in range(min(a, b), max(a, b)):
        if spans[x].top > spans[x + 1].bottom + 1 or spans[x + 1].top > spans[x].bottom + 1:
            return False
    return True


def paint_curve(
    uint32_t[:, :] pixels,
    const float[:] top,
    const float[:] bottom,
    const uint8_t[:] gap,
    int left,
    uint32_t colour,
    float width,
    int longest_bridge,
    float longest_jump=INFINITY,
):
    """Bin `left` is the image's first column. Samples that stand far apart also get a dot.

    No line is drawn into a `gap` bin, across more than `longest_bridge` bins, or up or down by more
    than `longest_jump` pixels.
    """
    cdef int count = top.shape[0], previous = -1, x
    cdef bint stopped = False
    cdef Span here, before = Span(0, 0)
    if not count == bottom.shape[0] == gap.shape[0]:
        raise ValueError("top, bottom and gap must have one entry for each bin")
    if count == 0:
        return
    cdef float[:, ::1] storage = np.empty((count, 2), np.float32)
    cdef Span* spans = <Span*>&storage[0, 0]
    cdef float low = -4 * width, high = pixels.shape[0] + 4 * width
    for x in range(count):
        spans[x] = Span(INFINITY, -INFINITY)
        stopped = stopped or gap[x]
        if isnan(top[x]) or isnan(bottom[x]):
            continue
        here = Span(min(max(top[x], low), high), min(max(bottom[x], low), high))
        cover(&spans[x], here.top, here.bottom)
        if previous >= 0 and not stopped and x - previous <= longest_bridge:
            join(spans, previous, before, x, here, longest_jump)
        if x - previous > 5 * width:
            paint_dot(pixels, x - left, here.top, width / 2 + 1, colour)
        previous, before, stopped = x, here, False
    paint_spans(pixels, spans, count, left, width, colour)
