"""Paints a curve's envelope, one pixel column at a time.

QPainter is quick only with thin, jagged lines, and those cannot be read in sunlight.
Heights are in pixels from the top of the image, so `top` <= `bottom`; both are NaN in an empty bin.
"""

from libc.math cimport INFINITY, isnan, sqrtf
from libc.stdint cimport uint8_t, uint32_t

import numpy as np

cdef float HALF = 0.5


cdef struct Image:
    uint32_t* pixels
    Py_ssize_t stride
    int width
    int height


cdef struct Span:
    float top
    float bottom


cdef inline void cover(Span* span, float a, float b) noexcept nogil:
    span.top = min(span.top, a, b)
    span.bottom = max(span.bottom, a, b)


cdef inline void blend(uint32_t* pixel, uint32_t colour, float share) noexcept nogil:
    cdef uint32_t a = min(max(<int>(256 * share), 0), 256), b = 256 - a
    cdef uint32_t red_blue = ((colour & 0xFF00FFU) * a + (pixel[0] & 0xFF00FFU) * b) >> 8
    cdef uint32_t green = ((colour & 0xFF00U) * a + (pixel[0] & 0xFF00U) * b) >> 8
    pixel[0] = 0xFF000000U | (red_blue & 0xFF00FFU) | (green & 0xFF00U)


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


cdef inline int row_at(Image image, float height) noexcept nogil:
    return min(max(<int>(height + HALF), 0), image.height)


cdef inline void paint_column(Image image, int x, Span solid, Span faint, uint32_t colour) noexcept nogil:
    """Fill `solid`, and fade out from there to the ends of `faint`: that smooths a steep line too."""
    cdef float rise = 1 / (solid.top - faint.top), fall = 1 / (faint.bottom - solid.bottom)
    cdef int first = row_at(image, solid.top), last = max(row_at(image, solid.bottom), first), y
    cdef uint32_t* column = image.pixels + x
    for y in range(row_at(image, faint.top), first):
        blend(&column[y * image.stride], colour, (y + HALF - faint.top) * rise)
    for y in range(first, last):
        column[y * image.stride] = colour
    for y in range(last, row_at(image, faint.bottom)):
        blend(&column[y * image.stride], colour, (faint.bottom - y - HALF) * fall)


cdef void paint_dot(Image image, int x, float y, float radius, uint32_t colour) noexcept nogil:
    cdef int column, row, reach = <int>radius + 1
    cdef float distance
    for row in range(row_at(image, y - reach), row_at(image, y + reach)):
        for column in range(max(x - reach, 0), min(x + reach + 1, image.width)):
            distance = sqrtf((column - x) * (column - x) + (row + HALF - y) * (row + HALF - y))
            blend(&image.pixels[row * image.stride + column], colour, radius + HALF - distance)


cdef inline bint touch(Span a, Span b) noexcept nogil:
    """Whether the line runs on from one column into the next, and does not end at a wrap or a gap."""
    return a.top <= b.bottom + 1 and b.top <= a.bottom + 1


cdef void paint_spans(
    Image image, const Span* spans, int count, int left, float width, uint32_t colour
) noexcept nogil:
    cdef float radius = width / 2
    cdef int reach = max(<int>(radius + HALF), 1), x, near, side, distance
    cdef Span solid, faint
    for x in range(max(left, 0), min(count, left + image.width)):
        if spans[x].top > spans[x].bottom:
            continue
        solid = faint = spans[x]
        for side in range(-1, 2, 2):
            for distance in range(1, reach + 1):
                near = x + side * distance
                if not (0 <= near < count and touch(spans[near], spans[near - side])):
                    break
                cover(&faint, spans[near].top, spans[near].bottom)
                if distance < reach:
                    cover(&solid, spans[near].top, spans[near].bottom)
        solid = Span(solid.top - radius + HALF, solid.bottom + radius - HALF)
        faint = Span(faint.top - radius - HALF, faint.bottom + radius + HALF)
        paint_column(image, x - left, solid, faint, colour)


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
    if count == 0 or pixels.shape[0] == 0 or pixels.shape[1] == 0:
        return
    if pixels.strides[1] != 4:
        raise ValueError("the pixels of a row must lie side by side")
    cdef Image image = Image(&pixels[0, 0], pixels.strides[0] // 4, pixels.shape[1], pixels.shape[0])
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
        if x - previous > 3.5 * width:
            paint_dot(image, x - left, here.top, width / 2 + 1, colour)
        previous, before, stopped = x, here, False
    with nogil:  # the link and the engine get their turn in the middle of a frame
        paint_spans(image, spans, count, left, width, colour)
