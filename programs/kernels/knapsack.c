// The best value that fits each capacity up to 10,000, for n sets of 100 random items, each taken at most once.
// Prints the sum of the best values at the full and at half the capacity.

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { CAPACITY = 10000, ITEMS = 100 };
static int64_t seed = 42;

static int64_t next_random(void) {
    seed = seed * 48271 % 2147483647;
    return seed;
}

static void add_item(int64_t *best, int64_t length, int64_t weight, int64_t value) {
    for (int64_t room = length - 1; room >= weight; room--) {
        int64_t taken = best[room - weight] + value;
        if (taken > best[room]) best[room] = taken;
    }
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    int64_t n = atoll(argv[1]);
    int64_t *best = malloc((CAPACITY + 1) * sizeof *best);
    int64_t full = 0, half = 0;
    for (int64_t round = 0; round < n; round++) {
        for (int64_t room = 0; room <= CAPACITY; room++) best[room] = 0;
        for (int64_t item = 0; item < ITEMS; item++) {
            int64_t weight = 1 + next_random() % 500;
            add_item(best, CAPACITY + 1, weight, weight + next_random() % 200);
        }
        full += best[CAPACITY];
        half += best[CAPACITY / 2];
    }
    printf("%" PRId64 " %" PRId64 "\n", full, half);
    free(best);
}
