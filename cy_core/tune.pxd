cdef double T[40]
