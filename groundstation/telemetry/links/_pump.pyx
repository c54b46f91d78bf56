"""Drains a socket or a serial port on a thread that never takes the GIL.

The system's own buffers hold a fraction of a second of a fast stream, so a Python thread would lose
packets whenever another one kept the interpreter busy.
"""

from cpython.pythread cimport (
    WAIT_LOCK,
    PyThread_acquire_lock,
    PyThread_allocate_lock,
    PyThread_free_lock,
    PyThread_release_lock,
    PyThread_type_lock,
)
from libc.stdlib cimport free, malloc
from libc.string cimport memcmp, memcpy, memset


cdef extern from "pythread.h" nogil:
    unsigned long PYTHREAD_INVALID_THREAD_ID
    unsigned long PyThread_start_new_thread(void (*body)(void *) noexcept nogil, void *argument)
    int PyThread_acquire_lock_timed(PyThread_type_lock lock, long long microseconds, int interruptible)


cdef extern from * nogil:
    """
    #ifdef _WIN32
    #include <winsock2.h>
    #include <ws2tcpip.h>
    typedef SOCKET link_handle;
    #define read_device(handle, data, size) (-1)
    #define should_retry() (WSAGetLastError() == WSAEWOULDBLOCK || WSAGetLastError() == WSAEINTR)
    #define pause_ms(ms) Sleep(ms)
    #else
    #include <errno.h>
    #include <poll.h>
    #include <sys/select.h>
    #include <sys/socket.h>
    #include <unistd.h>
    typedef int link_handle;
    #define read_device read
    #define should_retry() (errno == EAGAIN || errno == EWOULDBLOCK || errno == EINTR)
    #define pause_ms(ms) poll(NULL, 0, ms)
    #endif

    static int wait_readable(link_handle handle, int ms) {
    #if defined(_WIN32) || defined(__APPLE__)  /* macOS cannot poll a device */
        struct timeval limit = {0, ms * 1000};
        fd_set handles;
        FD_ZERO(&handles);
        FD_SET(handle, &handles);
        return select((int)handle + 1, &handles, NULL, NULL, &limit);
    #else
        struct pollfd wanted = {handle, POLLIN, 0};
        return poll(&wanted, 1, ms);
    #endif
    }
    """
    ctypedef size_t link_handle
    ctypedef int socklen_t
    struct sockaddr:
        pass
    int wait_readable(link_handle handle, int ms)
    int read_device(link_handle handle, char *data, int size)
    int recv(link_handle handle, char *data, int size, int flags)
    int recvfrom(link_handle handle, char *data, int size, int flags, sockaddr *sender, socklen_t *length)
    bint should_retry()
    void pause_ms(int ms)


cdef enum:
    LARGEST_READ = 65536
    ADDRESS_SIZE = 28  # of a sockaddr_in6
    PATIENCE_MS = 20  # how soon the thread notices that it should stop

cdef enum Kind:
    DATAGRAMS
    STREAM
    DEVICE

# A buffer is a row of runs, each this header and then its bytes. Headers are unaligned: copy them.
cdef struct Header:
    size_t size
    socklen_t address_size
    char address[ADDRESS_SIZE]

cdef struct Shared:
    link_handle handle
    Kind kind
    size_t capacity
    PyThread_type_lock running  # held until the thread ends
    PyThread_type_lock news  # free while `announced`
    PyThread_type_lock mutex  # guards everything below
    char *filling
    size_t used
    size_t last_run
    bint announced
    bint stopping
    bint finished


cdef void announce(Shared *shared) noexcept nogil:
    if not shared.announced:
        shared.announced = True
        PyThread_release_lock(shared.news)


cdef void append(Shared *shared, Header *header, const char *data) noexcept nogil:
    """Lengthen the last run if the sender is the same, so that a backlog costs Python one object."""
    cdef Header run
    if shared.used:
        memcpy(&run, shared.filling + shared.last_run, sizeof(Header))
    if shared.used and memcmp(run.address, header.address, ADDRESS_SIZE) == 0:
        run.size += header.size
    else:
        run = header[0]
        shared.last_run = shared.used
        shared.used += sizeof(Header)
    memcpy(shared.filling + shared.last_run, &run, sizeof(Header))
    memcpy(shared.filling + shared.used, data, header.size)
    shared.used += header.size
    announce(shared)


cdef bint receive(Shared *shared, Header *header, char *data) noexcept nogil:
    """Wait briefly and read once, perhaps nothing. False once the other end has gone."""
    cdef int size
    cdef sockaddr *sender = <sockaddr *>header.address
    memset(header, 0, sizeof(Header))
    cdef int ready = wait_readable(shared.handle, PATIENCE_MS)
    # If a signal cut the wait short, a serial port would read as empty, just as an unplugged one does.
    if ready == 0 or (ready < 0 and should_retry()):
        return True
    if shared.kind == DATAGRAMS:
        header.address_size = ADDRESS_SIZE
        size = recvfrom(shared.handle, data, LARGEST_READ, 0, sender, &header.address_size)
    elif shared.kind == STREAM:
        size = recv(shared.handle, data, LARGEST_READ, 0)
    else:
        size = read_device(shared.handle, data, LARGEST_READ)
    if size > 0:
        header.size = size
        return True
    if size == 0:
        return shared.kind == DATAGRAMS
    # On a datagram socket an error only tells of an earlier send that went nowhere.
    if shared.kind == DATAGRAMS or should_retry():
        pause_ms(1)
        return True
    return False


cdef void drain(void *argument) noexcept nogil:
    cdef Shared *shared = <Shared *>argument
    cdef Header header
    cdef char data[LARGEST_READ]
    cdef bint going = True, has_room = True
    while going:
        if has_room:
            going = receive(shared, &header, data)
        else:
            header.size = 0
            pause_ms(PATIENCE_MS)
        PyThread_acquire_lock(shared.mutex, WAIT_LOCK)
        if header.size:
            append(shared, &header, data)
        has_room = shared.used + sizeof(Header) + LARGEST_READ <= shared.capacity
        if shared.stopping or not going:
            going = False
            shared.finished = True
            announce(shared)
        PyThread_release_lock(shared.mutex)
    PyThread_release_lock(shared.running)


cdef class Pump:
    """Reads a non-blocking `handle` into a buffer, pausing while `capacity` bytes wait to be taken.

    The caller keeps the handle, and must stop the pump before closing it.
    """

    cdef Shared shared
    cdef char *spare
    cdef bint started
    cdef readonly bint ended  # the other end has gone, and all that it sent has been taken

    def __cinit__(self, size_t handle, str kind, size_t capacity=16 << 20):
        self.shared.handle = <link_handle>handle
        self.shared.kind = {"datagrams": DATAGRAMS, "stream": STREAM, "device": DEVICE}[kind]
        self.shared.capacity = max(capacity, sizeof(Header) + LARGEST_READ)
        self.shared.filling = <char *>malloc(self.shared.capacity)
        self.spare = <char *>malloc(self.shared.capacity)
        self.shared.running = PyThread_allocate_lock()
        self.shared.news = PyThread_allocate_lock()
        self.shared.mutex = PyThread_allocate_lock()
        if not (self.shared.filling and self.spare):
            raise MemoryError
        if not (self.shared.running and self.shared.news and self.shared.mutex):
            raise MemoryError
        PyThread_acquire_lock(self.shared.running, WAIT_LOCK)
        PyThread_acquire_lock(self.shared.news, WAIT_LOCK)
        if PyThread_start_new_thread(drain, &self.shared) == PYTHREAD_INVALID_THREAD_ID:
            raise RuntimeError("cannot start a thread to read the link")
        self.started = True

    def __dealloc__(self):
        if self.started:
            join(&self.shared)
        free(self.shared.filling)
        free(self.spare)
        free_lock(self.shared.running)
        free_lock(self.shared.news)
        free_lock(self.shared.mutex)

    def take(self, double timeout):
        """The runs so far as (sender's sockaddr, bytes), waiting up to `timeout` seconds for the first.

        For one thread at a time.
        """
        cdef long long microseconds = <long long>(min(timeout, 3600.0) * 1e6) if timeout > 0 else 0
        # Giving up the GIL costs milliseconds when another thread wants it, so do that only to wait.
        cdef bint has_news = PyThread_acquire_lock_timed(self.shared.news, 0, 0)
        if not has_news and microseconds:
            with nogil:
                has_news = PyThread_acquire_lock_timed(self.shared.news, microseconds, 0)
        if not has_news:
            return []
        PyThread_acquire_lock(self.shared.mutex, WAIT_LOCK)
        cdef size_t used = self.shared.used
        self.shared.filling, self.spare = self.spare, self.shared.filling
        self.shared.used = 0
        self.shared.announced = False
        self.ended = self.shared.finished
        PyThread_release_lock(self.shared.mutex)
        return runs_in(self.spare, used)

    def stop(self):
        """End the thread. What it has read can still be taken."""
        with nogil:
            join(&self.shared)


cdef list runs_in(const char *buffer, size_t used):
    cdef Header header
    cdef size_t at = 0
    cdef list runs = []
    while at < used:
        memcpy(&header, buffer + at, sizeof(Header))
        at += sizeof(Header)
        address = header.address[:min(<size_t>header.address_size, <size_t>ADDRESS_SIZE)]
        runs.append((address, buffer[at:at + header.size]))
        at += header.size
    return runs


cdef void join(Shared *shared) noexcept nogil:
    PyThread_acquire_lock(shared.mutex, WAIT_LOCK)
    shared.stopping = True
    PyThread_release_lock(shared.mutex)
    PyThread_acquire_lock(shared.running, WAIT_LOCK)
    PyThread_release_lock(shared.running)


cdef void free_lock(PyThread_type_lock lock) noexcept:
    if lock:
        PyThread_free_lock(lock)
