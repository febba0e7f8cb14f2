// Sixty balls bounce off each other and the walls of a table for n steps. Vectors are structs, made anew by
// each operation. Prints the collisions and a scaled sum of the final positions.

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { BALLS = 60 };
static const double SIDE = 40.0;
typedef struct { double x, y; } Vector;
typedef struct { Vector place, speed; int64_t hits; } Ball;
static int64_t seed = 42;

static int64_t next_random(void) {
    seed = seed * 48271 % 2147483647;
    return seed;
}

static double uniform(double low, double high) {
    return low + (high - low) * (double)next_random() / 2147483647.0;
}

static Vector plus(Vector a, Vector b) { return (Vector){a.x + b.x, a.y + b.y}; }
static Vector minus(Vector a, Vector b) { return (Vector){a.x - b.x, a.y - b.y}; }
static Vector times(Vector a, double by) { return (Vector){a.x * by, a.y * by}; }
static double dot(Vector a, Vector b) { return a.x * b.x + a.y * b.y; }

static void collide(Ball *a, Ball *b) {
    Vector gap = minus(b->place, a->place);
    double squared = dot(gap, gap);
    if (squared >= 1.0) return;
    double closing = dot(minus(a->speed, b->speed), gap);
    if (closing <= 0.0) return;
    Vector push = times(gap, closing / squared);
    a->speed = minus(a->speed, push);
    b->speed = plus(b->speed, push);
    a->hits++;
    b->hits++;
}

static void roll(Ball *ball) {
    ball->place = plus(ball->place, times(ball->speed, 0.05));
    if (ball->place.x < 0.0) ball->speed.x = fabs(ball->speed.x);
    if (ball->place.x > SIDE) ball->speed.x = -fabs(ball->speed.x);
    if (ball->place.y < 0.0) ball->speed.y = fabs(ball->speed.y);
    if (ball->place.y > SIDE) ball->speed.y = -fabs(ball->speed.y);
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    int64_t n = atoll(argv[1]);
    Ball *balls = calloc(BALLS, sizeof *balls);
    for (int64_t i = 0; i < BALLS; i++) {
        balls[i].place.x = uniform(0.0, SIDE);
        balls[i].place.y = uniform(0.0, SIDE);
        balls[i].speed.x = uniform(-1.0, 1.0);
        balls[i].speed.y = uniform(-1.0, 1.0);
    }
    for (int64_t step = 0; step < n; step++) {
        for (int64_t i = 0; i < BALLS; i++) {
            for (int64_t j = i + 1; j < BALLS; j++) collide(&balls[i], &balls[j]);
            roll(&balls[i]);
        }
    }
    int64_t hits = 0;
    double total = 0.0;
    for (int64_t i = 0; i < BALLS; i++) {
        hits += balls[i].hits;
        total += fabs(balls[i].place.x) + fabs(balls[i].place.y);
    }
    printf("%" PRId64 " %" PRId64 "\n", hits, (int64_t)(total * 1e6));
    free(balls);
}
