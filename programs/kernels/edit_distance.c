// Levenshtein distances between n pairs of random strings of 400 to 600 letters, with two rows of the table.
// Prints their sum and the least of them.

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct { int64_t length; uint8_t *letters; } Text;
static int64_t seed = 42;

static int64_t next_random(void) {
    seed = seed * 48271 % 2147483647;
    return seed;
}

static Text random_text(void) {
    Text text = {400 + next_random() % 201, NULL};
    text.letters = malloc(text.length);
    for (int64_t i = 0; i < text.length; i++) text.letters[i] = 'a' + next_random() % 4;
    return text;
}

static int64_t distance(Text a, Text b) {
    int64_t *above = malloc((b.length + 1) * sizeof *above), *row = malloc((b.length + 1) * sizeof *row);
    for (int64_t j = 0; j <= b.length; j++) above[j] = j;
    for (int64_t i = 1; i <= a.length; i++) {
        row[0] = i;
        for (int64_t j = 1; j <= b.length; j++) {
            int64_t best = above[j - 1] + (a.letters[i - 1] == b.letters[j - 1] ? 0 : 1);
            if (above[j] + 1 < best) best = above[j] + 1;
            if (row[j - 1] + 1 < best) best = row[j - 1] + 1;
            row[j] = best;
        }
        int64_t *done = above;
        above = row;
        row = done;
    }
    int64_t result = above[b.length];
    free(above);
    free(row);
    return result;
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    int64_t n = atoll(argv[1]);
    int64_t total = 0, least = 1000;
    for (int64_t pair = 0; pair < n; pair++) {
        Text a = random_text(), b = random_text();
        int64_t d = distance(a, b);
        total += d;
        if (d < least) least = d;
        free(a.letters);
        free(b.letters);
    }
    printf("%" PRId64 " %" PRId64 "\n", total, least);
}
