// Top-down merge sort of n random integers, with insertion sort for short runs.
// Prints the median and a hash of the sorted array.

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static int64_t seed = 42;

static int64_t next_random(void) {
    seed = seed * 48271 % 2147483647;
    return seed;
}

static void insertion_sort(int64_t *a, int64_t lo, int64_t hi) {
    for (int64_t i = lo + 1; i < hi; i++) {
        int64_t value = a[i], j;
        for (j = i; j > lo && a[j - 1] > value; j--) a[j] = a[j - 1];
        a[j] = value;
    }
}

static void sort(int64_t *a, int64_t *spare, int64_t lo, int64_t hi) {
    if (hi - lo <= 8) {
        insertion_sort(a, lo, hi);
        return;
    }
    int64_t middle = (lo + hi) / 2;
    sort(a, spare, lo, middle);
    sort(a, spare, middle, hi);
    int64_t i = lo, j = middle, k = lo;
    while (i < middle && j < hi) {
        if (a[i] <= a[j]) {
            spare[k] = a[i];
            i++;
        } else {
            spare[k] = a[j];
            j++;
        }
        k++;
    }
    for (; i < middle; i++, k++) spare[k] = a[i];
    for (i = lo; i < k; i++) a[i] = spare[i];
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    int64_t n = atoll(argv[1]);
    int64_t *a = malloc(n * sizeof *a), *spare = malloc(n * sizeof *spare), hash = 0;
    for (int64_t i = 0; i < n; i++) a[i] = next_random();
    sort(a, spare, 0, n);
    for (int64_t i = 0; i < n; i++) hash = (hash * 31 + a[i]) % 1000000007;
    printf("%" PRId64 " %" PRId64 "\n", a[n / 2], hash);
    free(a);
    free(spare);
}
