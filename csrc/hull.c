#include "hull.h"

#include "cei.h"

double cei_table[TABLED + 2];

void tabulate_cei(void)
{
    if (cei_table[0] > 0) return;
    for (int k = 0; k < TABLED + 2; k++)
        cei_table[k] = exp(gmrf_log_cei((double)k / STEPS - BELOW, 1));
}
