// Counts, scans and rotates the bits of n sets of 4,096 words.

// Tierce uses the machine's own counting instructions, so gcc may too.
#ifdef __x86_64__
#pragma GCC target("popcnt,lzcnt,bmi,bmi2")
#endif

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { WORDS = 4096 };

static int64_t distance(const uint64_t *a, const uint64_t *b) {
    int64_t total = 0;
    for (int64_t i = 0; i < WORDS; i++) total += __builtin_popcountll(a[i] ^ b[i]);
    return total;
}

// The sum of the positions of the bits that three sets share, in every eighth word.
static int64_t shared_positions(const uint64_t *a, const uint64_t *b) {
    int64_t total = 0;
    for (int64_t i = 0; i < WORDS; i += 8) {
        for (uint64_t word = a[i] & b[i] & a[i + 1]; word; word &= word - 1) total += __builtin_ctzll(word);
    }
    return total;
}

static int32_t widths(const uint64_t *a) {
    int32_t total = 0;
    for (int64_t i = 0; i < WORDS; i++) total += 32 - __builtin_clz((uint32_t)a[i] | 1);
    return total;
}

static void stir(uint64_t *a, int64_t round) {
    for (int64_t i = 0; i < WORDS; i++) a[i] = (a[i] << 23 | a[i] >> 41) ^ __builtin_bswap64(a[i] + round);
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    int64_t n = atoll(argv[1]);
    uint64_t *a = calloc(WORDS, sizeof *a), *b = calloc(WORDS, sizeof *b);
    uint64_t seed = 88172645463325252;
    for (int64_t i = 0; i < WORDS; i++) {
        seed ^= seed << 13;
        seed ^= seed >> 7;
        seed ^= seed << 17;
        a[i] = seed, b[i] = seed * 2685821657736338717;
    }
    int64_t distances = 0, positions = 0, width = 0;
    for (int64_t round = 0; round < n; round++) {
        distances += distance(a, b);
        positions += shared_positions(a, b);
        width += widths(a);
        stir(a, round);
    }
    printf("%" PRId64 " %" PRId64 " %" PRId64 "\n", distances, positions, width);
    free(a);
    free(b);
    return 0;
}
