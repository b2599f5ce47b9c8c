/* A prior covariance from its table over lags, by the method of images. */
#ifndef GMRF_IMAGES_H
#define GMRF_IMAGES_H

#include <stdint.h>

#define GMRF_IMAGES_MOST_AXES 4

typedef struct {
    int64_t axes;                        /* 1 to GMRF_IMAGES_MOST_AXES */
    int64_t half[GMRF_IMAGES_MOST_AXES]; /* M: the table has the lags 0..M on each axis */
    const double *table;                 /* in C order */
    double sign;                         /* of an image */
    int64_t offset;                      /* the image of j is at the lag i + j + offset from i */
} gmrf_images;

/* Overwrites `out` (rows x columns) with the covariance between the points `a` (rows x axes) and
 * `b` (columns x axes). It is quickest where neighbours in `b` differ on the last axis alone. */
void gmrf_images_covariance(const gmrf_images *t, int64_t rows, const int64_t *a, int64_t columns,
                            const int64_t *b, double *out);

#endif
