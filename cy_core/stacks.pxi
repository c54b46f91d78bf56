# Normalizing a stack of matrices, several at a time.

cdef extern from *:
    """
    /* Where the loader can choose, a function is built twice: for any x86-64, and for AVX2. Neither
       fuses a multiply with an add, so both give the same bits. */
    #if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
    #define WIDEST_VECTORS __attribute__((target_clones("avx2", "default"), flatten)) void
    #elif defined(__GNUC__)
    #define WIDEST_VECTORS __attribute__((flatten)) void
    #else
    #define WIDEST_VECTORS void
    #endif
    """
    ctypedef void widest_vectors "WIDEST_VECTORS"


cdef enum:
    TILE = 16

# A variable, because GCC vectorizes loads at an unknown stride but not at a known one of nine.
cdef Py_ssize_t stride = 9


cdef inline void by_tiles(Kernel kernel, const real* source, real* target, Py_ssize_t tiles) noexcept nogil:
    """Results gather in a tile that has one cell of all its matrices in a row, as vector registers do."""
    cdef real t[9][TILE]
    cdef Py_ssize_t _tile, i, cell
    cdef const real* p
    cdef Mat3 m
    for _tile in range(tiles):
        for i in range(TILE):
            p = source + stride * i
            m = Mat3(Vec3(p[0], p[1], p[2]), Vec3(p[3], p[4], p[5]), Vec3(p[6], p[7], p[8]))
            m = normalized(Method(kernel, 0), m)
            t[0][i], t[1][i], t[2][i] = m.x.x, m.x.y, m.x.z
            t[3][i], t[4][i], t[5][i] = m.y.x, m.y.y, m.y.z
            t[6][i], t[7][i], t[8][i] = m.z.x, m.z.y, m.z.z
        for i in range(TILE):
            for cell in range(9):
                target[9 * i + cell] = t[cell][i]
        source += 9 * TILE
        target += 9 * TILE


cdef widest_vectors whole_tiles(
    Kernel kernel, const real* source, real* target, Py_ssize_t* tiles
) noexcept nogil:
    """A loop of its own for each kernel that has no branches. For the others, `tiles` becomes 0."""
    if kernel == Kernel.TAYLOR:
        by_tiles(Kernel.TAYLOR, source, target, tiles[0])
    elif kernel == Kernel.SQRT3:
        by_tiles(Kernel.SQRT3, source, target, tiles[0])
    elif kernel == Kernel.SQRT2:
        by_tiles(Kernel.SQRT2, source, target, tiles[0])
    elif kernel == Kernel.ROTATION:
        by_tiles(Kernel.ROTATION, source, target, tiles[0])
    elif kernel == Kernel.BISECTOR:
        by_tiles(Kernel.BISECTOR, source, target, tiles[0])
    elif kernel == Kernel.GRAM_SCHMIDT:
        by_tiles(Kernel.GRAM_SCHMIDT, source, target, tiles[0])
    else:
        tiles[0] = 0


cdef void normalize_all(Method method, const void* source, void* target, Py_ssize_t count) noexcept nogil:
    """`count` row-major matrices of `real`. The target may be the source."""
    cdef Py_ssize_t i, tiles = count // TILE
    whole_tiles(method.kernel, <const real*>source, <real*>target, &tiles)
    for i in range(tiles * TILE, count):
        (<Mat3*>target)[i] = normalized(method, (<const Mat3*>source)[i])
