// Makes n sudoku puzzles by clearing random cells of a valid grid, and counts their solutions by backtracking.
// Prints the solutions and the digits that were placed.

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static int64_t grid[81], placed;
static int64_t seed = 42;

static int64_t next_random(void) {
    seed = seed * 48271 % 2147483647;
    return seed;
}

static int fits(int64_t row, int64_t column, int64_t digit) {
    for (int64_t i = 0; i < 9; i++) {
        if (grid[row * 9 + i] == digit || grid[i * 9 + column] == digit) return 0;
    }
    int64_t corner = row / 3 * 27 + column / 3 * 3;
    for (int64_t i = 0; i < 3; i++) {
        for (int64_t j = 0; j < 3; j++) {
            if (grid[corner + i * 9 + j] == digit) return 0;
        }
    }
    return 1;
}

static int64_t solutions(int64_t cell) {
    while (cell < 81 && grid[cell] != 0) cell++;
    if (cell == 81) return 1;
    int64_t count = 0;
    for (int64_t digit = 1; digit <= 9; digit++) {
        if (fits(cell / 9, cell % 9, digit)) {
            grid[cell] = digit;
            placed++;
            count += solutions(cell + 1);
            grid[cell] = 0;
        }
    }
    return count;
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    int64_t n = atoll(argv[1]);
    int64_t total = 0;
    for (int64_t puzzle = 0; puzzle < n; puzzle++) {
        for (int64_t cell = 0; cell < 81; cell++) grid[cell] = (cell / 9 * 3 + cell / 27 + cell + puzzle) % 9 + 1;
        for (int64_t i = 0; i < 70; i++) grid[next_random() % 81] = 0;
        total += solutions(0);
    }
    printf("%" PRId64 " %" PRId64 "\n", total, placed);
}
