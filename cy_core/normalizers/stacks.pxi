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
    NEAR_PASSES = 6  # enough for `polar` from anywhere near a rotation

# A variable, because GCC vectorizes loads at an unknown stride but not at a known one of nine.
cdef Py_ssize_t stride = 9


cdef inline Mat3 matrix_at(const real* p, Py_ssize_t step) noexcept nogil:
    """From nine cells that lie `step` apart."""
    return Mat3(
        Vec3(p[0], p[step], p[2 * step]),
        Vec3(p[3 * step], p[4 * step], p[5 * step]),
        Vec3(p[6 * step], p[7 * step], p[8 * step]),
    )


cdef inline void put_matrix(real* p, Py_ssize_t step, Mat3 m) noexcept nogil:
    p[0], p[step], p[2 * step] = m.x.x, m.x.y, m.x.z
    p[3 * step], p[4 * step], p[5 * step] = m.y.x, m.y.y, m.y.z
    p[6 * step], p[7 * step], p[8 * step] = m.z.x, m.z.y, m.z.z


cdef inline void by_tiles(Kernel kernel, const real* source, real* target, Py_ssize_t tiles) noexcept nogil:
    """A tile stores the same cell of all its matrices side by side, which lets the compiler vectorize."""
    cdef real t[9 * TILE]
    cdef Py_ssize_t _tile, i
    for _tile in range(tiles):
        for i in range(TILE):
            put_matrix(&t[i], TILE, kernel(matrix_at(source + stride * i, 1)))
        for i in range(TILE):
            (<Mat3*>target)[i] = matrix_at(&t[i], TILE)
        source += 9 * TILE
        target += 9 * TILE


cdef inline void polar_by_tiles(const real* source, real* target, Py_ssize_t tiles) noexcept nogil:
    """A tile takes its passes together. A matrix that is far from a rotation is left to `polar` itself."""
    cdef real t[9 * TILE]
    cdef real near[TILE]  # 1 or 0, as wide as a cell so that both fit the same registers
    cdef real last[TILE]
    cdef Py_ssize_t _tile, _pass, i
    cdef unsigned int waiting
    cdef NewtonPass step
    for _tile in range(tiles):
        for i in range(TILE):
            put_matrix(&t[i], TILE, matrix_at(source + stride * i, 1))
        waiting = (1 << TILE) - 1
        for _pass in range(NEAR_PASSES):
            for i in range(TILE):
                step = newton_pass(matrix_at(&t[i], TILE))
                put_matrix(&t[i], TILE, step.unscaled)
                near[i], last[i] = 1 if step.is_near else 0, 1 if step.is_last else 0
            for i in range(TILE):
                if waiting >> i & 1 and (last[i] or not near[i] or _pass == NEAR_PASSES - 1):
                    waiting ^= 1 << i
                    if last[i] and near[i]:
                        (<Mat3*>target)[i] = matrix_at(&t[i], TILE)
                    else:
                        (<Mat3*>target)[i] = polar((<const Mat3*>source)[i])
            if not waiting:
                break
        source += 9 * TILE
        target += 9 * TILE


cdef struct Tiles:
    int to_skip  # methods in the table before the wanted one
    const real* source
    real* target
    Py_ssize_t count


cdef inline void run_on_tiles(void* job, Kernel kernel, const char* _name, const char* _text) noexcept nogil:
    cdef Tiles* tiles = <Tiles*>job
    if tiles.to_skip == 0 and kernel == polar:
        polar_by_tiles(tiles.source, tiles.target, tiles.count)
    elif tiles.to_skip == 0:
        by_tiles(kernel, tiles.source, tiles.target, tiles.count)
    tiles.to_skip -= 1


cdef widest_vectors whole_tiles(Tiles tiles) noexcept nogil:
    each_method(run_on_tiles, &tiles)


cdef void normalize_all(Method method, const void* source, void* target, Py_ssize_t count) noexcept nogil:
    """`count` row-major matrices of `real`. The target may be the source."""
    cdef Py_ssize_t i, tiles = 0 if method.address else count // TILE
    whole_tiles(Tiles(method.number, <const real*>source, <real*>target, tiles))
    for i in range(tiles * TILE, count):
        (<Mat3*>target)[i] = normalized(method, (<const Mat3*>source)[i])
