// Keeps a linked list in a 32-bit heap, as a C-like language would, and walks and hashes it n times.

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// A node has the address of the next, a 32-bit value and a 16-bit weight, without padding.
enum { NODES = 4096, NODE_BYTES = 10 };

#define LOAD(type, address) ({ type loaded; memcpy(&loaded, address, sizeof loaded); loaded; })
#define STORE(type, address, value) memcpy(address, &(type){value}, sizeof(type))

static void build(uint8_t *heap) {
    for (int64_t i = 1; i <= NODES; i++) {
        int64_t node = i * 1531 % (NODES + 1) * NODE_BYTES;
        STORE(uint32_t, heap + node, (i + 1) * 1531 % (NODES + 1) * NODE_BYTES);
        STORE(uint32_t, heap + node + 4, i * 2654435761);
        STORE(uint16_t, heap + node + 8, i * 31);
    }
}

static uint32_t walk(uint8_t *heap, uint32_t head) {
    uint32_t total = 0;
    for (uint32_t node = head; node; node = LOAD(uint32_t, heap + node)) {
        uint32_t value = LOAD(uint32_t, heap + node + 4);
        total += value * LOAD(int16_t, heap + node + 8);
        STORE(uint32_t, heap + node + 4, value + (total >> 7));
    }
    return total;
}

static uint64_t hash(const uint8_t *heap, int64_t length) {
    uint64_t sum = 0, mixed = 0;
    for (int64_t at = 0; at + 8 <= length; at += 3) {
        sum += LOAD(uint64_t, heap + at);
        mixed ^= sum + LOAD(uint16_t, heap + at + 1);
    }
    return mixed;
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    int64_t n = atoll(argv[1]), length = (NODES + 1) * NODE_BYTES;
    uint8_t *heap = calloc(length, 1);
    build(heap);
    uint32_t total = 0;
    uint64_t digest = 0;
    for (int64_t round = 0; round < n; round++) {
        total += walk(heap, 1531 * NODE_BYTES);
        digest += hash(heap, length);
    }
    printf("%" PRId32 " %" PRId64 "\n", (int32_t)total, (int64_t)digest);
    free(heap);
    return 0;
}
