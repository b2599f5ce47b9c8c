/* A simulator in another language: a day's profit from a stall that stocks bread and cake.
 *
 *     cc -o newsvendor examples/newsvendor.c
 *     gmrf run --command './newsvendor {bread} {cake} {n} {seed}' \
 *         --var bread=0:200:5 --var cake=0:60 --maximize --crn --max-replications 1000 --seed 1
 *
 * It prints one number for each of n days. Anything else belongs on standard error.
 */
#define _XOPEN_SOURCE 600
#include <stdio.h>
#include <stdlib.h>

static double day(int bread, int cake)
{
    int customers = 80 + (int)(drand48() * 80);
    double profit = -1.0 * bread - 2.5 * cake;
    for (int i = 0; i < customers; i++) {
        double taste = drand48(); /* one draw whatever the stock, which keeps --crn in step */
        if (taste < 0.25 && cake > 0) {
            cake--;
            profit += 6.0;
        } else if (bread > 0 && taste >= 0.125) {
            bread--; /* half of those who find no cake take bread */
            profit += 3.0;
        }
    }
    return profit;
}

int main(int argc, char **argv)
{
    if (argc != 5) {
        fprintf(stderr, "usage: %s BREAD CAKE DAYS SEED\n", argv[0]);
        return 2;
    }
    srand48(atol(argv[4]));
    for (int days = atoi(argv[3]); days > 0; days--)
        printf("%.2f\n", day(atoi(argv[1]), atoi(argv[2])));
    return 0;
}
