// The CRC-32 of n bytes, four bits at a time, from a table that is a global.

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

int64_t table[] = {
    0x00000000, 0x1db71064, 0x3b6e20c8, 0x26d930ac, 0x76dc4190, 0x6b6b51f4, 0x4db26158, 0x5005713c,
    0xedb88320, 0xf00f9344, 0xd6d6a3e8, 0xcb61b38c, 0x9b64c2b0, 0x86d3d2d4, 0xa00ae278, 0xbdbdf21c,
};

static int64_t step(int64_t crc) {
    return table[crc & 15] ^ crc >> 4;
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    int64_t n = atoll(argv[1]), crc = 0xffffffff;
    for (int64_t i = 0; i < n; i++) crc = step(step(crc ^ (i & 255)));
    printf("%" PRId64 "\n", crc);
    return 0;
}
