// Multiplies numbers of 64 limbs n times, and reduces each product modulo 2^61 - 1.

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LIMBS = 64 };
static const uint64_t PRIME = ((uint64_t)1 << 61) - 1;

static void multiply(uint64_t *product, const uint64_t *a, const uint64_t *b) {
    memset(product, 0, LIMBS * sizeof *product);
    for (int64_t i = 0; i < LIMBS; i++) {
        uint64_t carry = 0, factor = a[i];
        for (int64_t j = 0; j < LIMBS; j++) {
            unsigned __int128 sum = (unsigned __int128)factor * b[j] + product[i + j] + carry;
            product[i + j] = sum;
            carry = sum >> 64;
        }
        product[i + LIMBS] = carry;
    }
}

static uint64_t multiply_modulo(uint64_t a, uint64_t b) {
    unsigned __int128 whole = (unsigned __int128)a * b;
    uint64_t sum = ((uint64_t)whole & PRIME) + (uint64_t)(whole >> 61);
    return sum >= PRIME ? sum - PRIME : sum;
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    int64_t n = atoll(argv[1]);
    uint64_t a[LIMBS], b[LIMBS], product[2 * LIMBS], digest = 1;
    for (uint64_t i = 0; i < LIMBS; i++) a[i] = (i + 1) * 6364136223846793005, b[i] = (i + 3) * 2685821657736338717;
    for (int64_t round = 0; round < n; round++) {
        multiply(product, a, b);
        for (int64_t i = 0; i < 2 * LIMBS; i++) digest = multiply_modulo(digest + 1, product[i] >> 4);
        for (int64_t i = 0; i < LIMBS; i++) a[i] = product[i + LIMBS / 2] + round;
    }
    printf("%" PRIu64 "\n", digest);
    return 0;
}
