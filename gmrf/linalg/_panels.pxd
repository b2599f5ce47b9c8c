"""The C declarations that _panels.pyx uses."""

from libc.stdint cimport int32_t, int64_t, uint8_t


cdef extern from "tree.h" nogil:
    enum:
        SLACK

    ctypedef struct pattern:
        int32_t n
        int32_t *order
        int64_t *start

    ctypedef struct tree:
        int32_t n, count, longest_list, longest_path
        int64_t listed, stored, path_entries
        double work

    ctypedef struct blocks:
        int64_t count
        const int64_t *first
        const int64_t *row_start
        const int64_t *value_start
        const int64_t *row
        const int32_t *order
        const double *values

    void *allocate(int64_t, size_t)
    int tree_build(tree *, const pattern *)
    void tree_free(tree *)
    int32_t path_length(const tree *, int64_t)
    int tree_places(const tree *, const pattern *, int32_t *)
    void tree_postorder(const tree *, int32_t *, int32_t *)
    int pack(const tree *, const blocks *, double *, double *)
    void unpack(const tree *, const pattern *, const double *, int64_t *, int32_t *, double *)

cdef extern from "definite.h" nogil:
    int is_dominant(const pattern *, const double *, double *)
    int32_t failed_pivot(const pattern *, const double *)
    double scaled_draw(
        const tree *, const pattern *, const double *, const double *, const double *, double *
    )

cdef extern from "solve.h" nogil:
    enum:
        BLOCK
    const char *VECTOR_INSTRUCTIONS
    void solve_forward(const tree *, const double *, const double *, double *)
    void solve_backward(const tree *, const double *, double *)
    void block_forward(const tree *, const double *, const double *, double *, int64_t)
    void block_backward(const tree *, const double *, double *, int64_t)

cdef extern from "path.h" nogil:
    int forward_path(const tree *, const double *, int32_t, int32_t *, double *)
    int inverse_column(const tree *, const double *, const double *, int32_t, double *)
    int inverse_block(
        const tree *, const double *, const double *, int64_t, const int64_t *, double *
    )
    int update_factor(
        const tree *, double *, double *, int64_t, const int64_t *, const double *, double
    )

cdef extern from "forms.h" nogil:
    ctypedef struct vectors:
        int64_t count
        const int64_t *start
        const int64_t *index
        const double *values

    void find_cliques(const tree *, const vectors *, uint8_t *)
    void forms_by_lookup(
        const tree *, const double *, const double *, const vectors *, const vectors *, double *
    )
    int forms_by_paths(
        const tree *, const double *, const double *, const vectors *, const vectors *, double *
    )

cdef extern from "takahashi.h" nogil:
    ctypedef struct blas:
        void *dgemm
        void *dsyrk
        void *dtrsm

    ctypedef struct placed_triangle:
        const int64_t *start
        const int32_t *place
        double *values

    ctypedef struct selection:
        double *diagonal
        const placed_triangle *placed
        double *entries
        int32_t *rows
        int32_t *columns

    int takahashi(const tree *, const double *, const double *, const blas *, int, selection)

cdef extern from "multifrontal.h" nogil:
    int multifrontal(const tree *, const placed_triangle *, const blas *, int, double *, double *)
