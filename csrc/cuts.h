/* Nested dissection of a lattice by diagonal cuts, found from its graph alone. */
#ifndef GMRF_CUTS_H
#define GMRF_CUTS_H

#include "pattern.h"

enum {
    NO_LATTICE = 2, /* some cycle is odd, or there are too many long rows */
    BOX = 3,        /* a box that is not long or thin, where these cuts beat AMD and NESDIS */
    IRREGULAR = 4
};

/* Say what P's graph is like. Unless that is NO_LATTICE, or NO_MEMORY, overwrite steps [n] with
 * P's steps in their new order. */
int diagonal_cuts(const pattern *P, int32_t *steps);

#endif
