"""The C declarations that _cholmod.pyx uses."""

from libc.stdint cimport int32_t, int64_t


cdef extern from "pattern.h" nogil:
    enum:
        NO_MEMORY, COO, CSC, CSR

    ctypedef struct integers:
        void *items
        int wide

    ctypedef struct layout:
        int32_t n
        int64_t count
        int format, triangle
        integers first, second

    ctypedef struct pattern:
        int32_t n
        int32_t *order
        int32_t *step
        int64_t *start
        int32_t *row
        int32_t *counts

    int is_rising(layout)
    int is_in_range(integers, int64_t, int32_t)
    int pattern_build(pattern *, layout, const int32_t *)
    int pattern_reorder(pattern *, const pattern *, const int32_t *)
    int64_t pattern_envelope(const pattern *)
    void pattern_trim(pattern *)
    void pattern_free(pattern *)

cdef extern from "cuts.h" nogil:
    enum:
        NO_LATTICE, BOX
    int diagonal_cuts(const pattern *, int32_t *)

cdef extern from "symbolic.h" nogil:
    enum:
        CHOLMOD_AMD, CHOLMOD_NESDIS
    int symbolic_order(const pattern *, int, int, int32_t *, double *, double *)
    int symbolic_analyse(pattern *, int, int)

cdef extern from "assemble.h" nogil:
    int find_slots(const pattern *, layout, integers)
    int find_sources(const pattern *, layout, integers, integers)
    int64_t assemble(const pattern *, integers, const double *, double, double *)
    void read_slots(int64_t, integers, const double *, double *)
    double weigh_slots(int64_t, integers, const double *, const double *)

cdef extern from "cholesky.h" nogil:
    enum:
        CHOLMOD_MAIN_VERSION, CHOLMOD_LONG
        CHOLMOD_NOT_POSDEF, CHOLMOD_OUT_OF_MEMORY, CHOLMOD_TOO_LARGE, CHOLMOD_NOT_INSTALLED

    ctypedef struct cholmod_factor:
        size_t nsuper, ssize, xsize, maxcsize
        void *first "super"
        void *pi
        void *px
        void *s
        int is_super, itype

    ctypedef struct lower_triangle:
        int64_t n
        const int64_t *start
        const int64_t *row
        const double *values

    int cholmod_l_version(int *)
    int cholesky_supernodes(const lower_triangle *, cholmod_factor **)
    int cholesky_factorise(const cholmod_factor *, const lower_triangle *, double *, int, int64_t *)
    void cholesky_free(cholmod_factor *)
    void cholesky_initialise()
    const char *cholesky_blas_file()
