# cython: auto_pickle=False
"""Locks, and limits on the threads of BLAS, cheap enough to take around each step of a search.

Holds that overlap share the process's settings: the tightest applies, and the last one restores.
Nothing that touches those settings lets go of the GIL, so they need no lock.
"""

from cpython.pythread cimport PyThread_get_thread_ident
from libc.limits cimport INT_MAX

from threading import RLock

ctypedef int (*getter)() noexcept
ctypedef void (*setter)(int) noexcept


cdef int generation = 1  # which rises in each forked child


cdef class Lock:
    """A reentrant lock that is free in a forked child and in a copy, whoever held it."""

    cdef int generation
    cdef object lock

    def __call__(self):
        """Return the lock to hold in this process."""
        if self.generation != generation:
            fresh = RLock()
            if self.generation != generation:  # another thread may have run meanwhile
                self.lock, self.generation = fresh, generation
        return self.lock

    def __reduce__(self):
        return Lock, ()


cdef class Shared:
    """A library's number of threads for the whole process, by the addresses of two C functions."""

    cdef getter read
    cdef setter write
    cdef int own  # the user's setting, as the first hold found it

    def __cinit__(self, size_t read, size_t write):
        self.read, self.write = <getter>read, <setter>write

    def get_num_threads(self):
        return self.read()


cdef list holds = []


cdef int ceiling():
    cdef int least = INT_MAX
    for hold in holds:
        least = min(least, (<Hold>hold).threads)
    return least


cdef move(tuple shared, int before):
    """Apply the holds as they are now, where the ceiling had been `before`."""
    cdef int now = ceiling()
    cdef Shared library
    for library in shared:
        if min(library.own, now) != min(library.own, before):
            library.write(min(library.own, now))


cdef class Hold:
    """A context that limits `shared` libraries, and `others` that have threadpoolctl's methods."""

    cdef int threads
    cdef unsigned long owner
    cdef tuple shared, others
    cdef list lowered

    def __cinit__(self, threads, tuple shared not None, tuple others not None):
        self.threads, self.shared, self.others = min(threads, INT_MAX), shared, others

    def __enter__(self):
        cdef Shared library
        self.owner, self.lowered = PyThread_get_thread_ident(), []
        for other in self.others:  # their settings may be each thread's, so each hold restores
            own = other.get_num_threads()
            if own > self.threads:
                self.lowered.append((other, own))
                other.set_num_threads(self.threads)
        if not holds:
            for library in self.shared:
                library.own = library.read()
        cdef int before = ceiling()
        holds.append(self)
        move(self.shared, before)

    def __exit__(self, *_):
        cdef int before = ceiling()
        holds.remove(self)
        move(self.shared, before)
        for other, own in self.lowered:
            other.set_num_threads(own)


def drop_other_threads():
    """A forked child has only the thread that forked, so the others' holds would never end."""
    global generation
    cdef Hold hold
    generation += 1
    for hold in holds[:]:
        if hold.owner != <unsigned long>PyThread_get_thread_ident():
            hold.__exit__()
