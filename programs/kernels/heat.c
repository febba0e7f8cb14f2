// Heat diffusion on a random 160 by 120 plate with fixed edges, by a five-point stencil, for n steps.
// Prints the scaled temperature at the centre and the scaled total.

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static int64_t seed = 42;

static int64_t next_random(void) {
    seed = seed * 48271 % 2147483647;
    return seed;
}

static void diffuse(const double *from, double *to, int64_t width, int64_t height) {
    for (int64_t y = 1; y < height - 1; y++) {
        for (int64_t x = 1; x < width - 1; x++) {
            int64_t at = y * width + x;
            double around = from[at - 1] + from[at + 1] + from[at - width] + from[at + width];
            to[at] = from[at] + 0.2 * (around - 4.0 * from[at]);
        }
    }
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    int64_t n = atoll(argv[1]);
    int64_t width = 160, height = 120;
    double *plate = malloc(width * height * sizeof *plate), *spare = malloc(width * height * sizeof *spare);
    for (int64_t at = 0; at < width * height; at++) spare[at] = plate[at] = (double)(next_random() % 1000);
    for (int64_t step = 0; step < n; step++) {
        diffuse(plate, spare, width, height);
        double *done = plate;
        plate = spare;
        spare = done;
    }
    double total = 0.0;
    for (int64_t at = 0; at < width * height; at++) total += plate[at];
    printf("%" PRId64 " %" PRId64 "\n", (int64_t)(plate[height / 2 * width + width / 2] * 1e6), (int64_t)(total * 1e3));
    free(plate);
    free(spare);
}
