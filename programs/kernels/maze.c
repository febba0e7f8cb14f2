// Breadth-first searches from n places in a random 200 by 200 maze that is held in globals.
// Prints the number of cells reached and the sum of their distances.

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { SIZE = 200 };
static uint8_t walls[SIZE * SIZE];
static int64_t steps[SIZE * SIZE], queue[SIZE * SIZE];
static const int64_t across[] = {1, -1, 0, 0}, down[] = {0, 0, 1, -1};
static int64_t seed = 42;

static int64_t next_random(void) {
    seed = seed * 48271 % 2147483647;
    return seed;
}

static int is_open(int64_t x, int64_t y) {
    if (x < 0 || x >= SIZE || y < 0 || y >= SIZE) return 0;
    return walls[y * SIZE + x] == 0;
}

static int64_t explore(int64_t start) {
    for (int64_t cell = 0; cell < SIZE * SIZE; cell++) steps[cell] = -1;
    steps[start] = 0;
    queue[0] = start;
    int64_t tail = 1;
    for (int64_t head = 0; head < tail; head++) {
        int64_t cell = queue[head];
        for (int64_t way = 0; way < 4; way++) {
            int64_t x = cell % SIZE + across[way], y = cell / SIZE + down[way];
            if (is_open(x, y) && steps[y * SIZE + x] < 0) {
                steps[y * SIZE + x] = steps[cell] + 1;
                queue[tail++] = y * SIZE + x;
            }
        }
    }
    return tail;
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    int64_t n = atoll(argv[1]);
    for (int64_t cell = 0; cell < SIZE * SIZE; cell++) walls[cell] = next_random() % 4 == 0;
    int64_t reached = 0, total = 0;
    for (int64_t round = 0; round < n; round++) {
        int64_t count = explore(next_random() % (SIZE * SIZE));
        reached += count;
        for (int64_t i = 0; i < count; i++) total += steps[queue[i]];
    }
    printf("%" PRId64 " %" PRId64 "\n", reached, total);
}
