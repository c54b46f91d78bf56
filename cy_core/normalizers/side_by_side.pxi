# Stepping the first eight lanes at once with AVX2, when they run the first eight methods of the table.
#
# Their matrices are held with the same cell of all eight side by side, so that the compiler turns each loop
# over lanes into vector instructions. Those do the same operations in the same order as `turn_one_by_one`,
# and so give the same bits. A vector goes through the kernels of all its lanes, each of which keeps its own
# result. That pays because the kernels share much of their work, which the compiler then does once.

cdef extern from *:
    """
    /* Clang does not vectorize these loops, and MinGW does not align the stack for AVX. */
    #if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__) && !defined(_WIN32)
    #define HAS_AVX2 __builtin_cpu_supports("avx2")
    #define WITH_AVX2 __attribute__((target("avx2"), flatten)) void
    #else
    #define HAS_AVX2 0
    #define WITH_AVX2 void
    #endif
    """
    bint HAS_AVX2
    ctypedef void with_avx2 "WITH_AVX2"


cdef enum:
    PACK = 8
    PACK_BITS = (1 << PACK) - 1


# Variables, because GCC would unroll the loops around constants, and then not vectorize them.
cdef Py_ssize_t lane_stride = sizeof(Lane) // sizeof(double)
cdef real places[PACK]
places = range(PACK)


cdef inline Vec3 either(bint first, Vec3 a, Vec3 b) noexcept nogil:
    return Vec3(a.x if first else b.x, a.y if first else b.y, a.z if first else b.z)


cdef struct InVector:
    int number  # of the method that the table offers next
    int first  # the lanes of this vector
    int end
    real place  # of this lane
    Mat3 given
    Mat3 result


cdef inline void run_in_vector(void* job, Kernel kernel, const char* _name, const char* _text) noexcept nogil:
    cdef InVector* lane = <InVector*>job
    cdef bint mine = lane.place == <real>lane.number
    cdef Mat3 m, old = lane.result
    if lane.first <= lane.number < lane.end and kernel != polar:
        m = kernel(lane.given)
        lane.result = Mat3(either(mine, m.x, old.x), either(mine, m.y, old.y), either(mine, m.z, old.z))
    lane.number += 1


cdef inline void normalize_vector(real* cells, int first, int end) noexcept nogil:
    cdef InVector lane
    cdef Mat3 m
    cdef int i
    for i in range(first, end):
        m = matrix_at(&cells[i], PACK)
        lane = InVector(0, first, end, places[i], m, m)
        each_method(run_in_vector, &lane)
        put_matrix(&cells[i], PACK, lane.result)


cdef struct InPack:
    int number
    real* cells


cdef inline void run_polar(void* job, Kernel kernel, const char* _name, const char* _text) noexcept nogil:
    """It iterates, which a vector cannot."""
    cdef InPack* pack = <InPack*>job
    if kernel == polar and pack.number < PACK:
        put_matrix(&pack.cells[pack.number], PACK, polar(matrix_at(&pack.cells[pack.number], PACK)))
    pack.number += 1


cdef inline void measure_pack(const real* cells, double* errors2) noexcept nogil:
    cdef int i
    for i in range(PACK):
        errors2[i] = error2_of(matrix_at(&cells[i], PACK))


cdef inline bint is_pack_sound(const real* cells) noexcept nogil:
    """Whether every lane passes the quick part of `has_diverged`."""
    cdef Py_ssize_t i, sound = 0
    cdef Mat3 m
    for i in range(PACK):
        m = matrix_at(&cells[i], PACK)
        sound += determinant(m) > 0
        sound += squared_norm(m) < <real>DIVERGED_ABOVE
    return sound == 2 * PACK


cdef inline bint can_go_side_by_side(const Lane* lanes) noexcept nogil:
    cdef int i, misfits = 0
    if not HAS_AVX2:
        return False
    for i in range(PACK):
        misfits |= lanes[i].method.number ^ i
    return not misfits


cdef inline void gather(const Lane* lanes, real* cells) noexcept nogil:
    cdef const double* stored = <const double*>&lanes.matrix
    cdef int i
    for i in range(PACK):
        put_matrix(&cells[i], PACK, narrow((<const geometry.Mat3*>&stored[lane_stride * i])[0]))


cdef inline void turn_pack(real* cells, const Turn* turn, Order order, double* errors2_before) noexcept nogil:
    """Step and normalize. The errors between the two are measured if there is a place for them."""
    cdef InPack pack = InPack(0, cells)
    cdef int i
    if order == Order.FIRST_ORDER:
        for i in range(PACK):
            put_matrix(&cells[i], PACK, first_order_step(matrix_at(&cells[i], PACK), turn.angle))
    else:
        for i in range(PACK):
            put_matrix(&cells[i], PACK, product(matrix_at(&cells[i], PACK), turn.matrix))
    if errors2_before:
        measure_pack(cells, errors2_before)
    each_method(run_polar, &pack)
    if sizeof(real) == sizeof(float):
        normalize_vector(cells, 0, 8)
    else:
        normalize_vector(cells, 0, 4)
        normalize_vector(cells, 4, 8)


cdef inline uint32_t scatter(Lane* lanes, const real* cells, const double* before, bint sound) noexcept nogil:
    """Back into the lanes, with their errors if `before` has any. Returns the bits of the wrecks."""
    cdef double errors2[PACK]
    cdef uint32_t diverged = 0
    cdef int i
    for i in range(PACK):
        lanes[i].matrix = widen(matrix_at(&cells[i], PACK))
    if before:
        measure_pack(cells, errors2)
        for i in range(PACK):
            lanes[i].error2_before, lanes[i].error2 = before[i], errors2[i]
    if not sound:
        for i in range(PACK):
            diverged |= <uint32_t>note_divergence(&lanes[i], matrix_at(&cells[i], PACK), before != NULL) << i
    return diverged


cdef with_avx2 turn_side_by_side(
    Lane* lanes, const geometry.Vec3* angles, int steps, const Stepping* how, int* done, uint32_t* diverged
) noexcept nogil:
    """As `turn_all`, but it stops after `done` steps if a lane may have diverged."""
    cdef real cells[9 * PACK]
    cdef double before[PACK]
    cdef double* measured = NULL
    cdef Turn turn
    cdef bint sound = True
    gather(lanes, cells)
    while sound and done[0] < steps:
        prepare(&turn, angles[done[0]], how.order)
        done[0] += 1
        measured = &before[0] if how.measures and done[0] == steps else NULL
        turn_pack(cells, &turn, how.order, measured)
        sound = is_pack_sound(cells)
    diverged[0] |= scatter(lanes, cells, measured, sound)
