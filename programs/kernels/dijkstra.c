// Shortest paths from n sources in a random graph of 5,000 nodes with 6 edges each, by a binary heap.
// Prints the sum of all distances and the longest.

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { NODES = 5000, DEGREE = 6, FAR = 1000000000 };
typedef struct { int64_t *first, *target, *cost; } Graph;
typedef struct { int64_t *keys, *nodes, size; } Heap;
static int64_t seed = 42;

static int64_t next_random(void) {
    seed = seed * 48271 % 2147483647;
    return seed;
}

static int64_t *cells(int64_t count) { return calloc(count, sizeof(int64_t)); }

static void push(Heap *heap, int64_t key, int64_t node) {
    int64_t at = heap->size++;
    while (at > 0) {
        int64_t parent = (at - 1) / 2;
        if (heap->keys[parent] <= key) break;
        heap->keys[at] = heap->keys[parent];
        heap->nodes[at] = heap->nodes[parent];
        at = parent;
    }
    heap->keys[at] = key;
    heap->nodes[at] = node;
}

static void drop_top(Heap *heap) {
    heap->size--;
    int64_t key = heap->keys[heap->size], node = heap->nodes[heap->size], at = 0;
    while (2 * at + 1 < heap->size) {
        int64_t child = 2 * at + 1;
        if (child + 1 < heap->size && heap->keys[child + 1] < heap->keys[child]) child++;
        if (key <= heap->keys[child]) break;
        heap->keys[at] = heap->keys[child];
        heap->nodes[at] = heap->nodes[child];
        at = child;
    }
    heap->keys[at] = key;
    heap->nodes[at] = node;
}

static void search(const Graph *graph, Heap *heap, int64_t *distance, int64_t source) {
    for (int64_t node = 0; node < NODES; node++) distance[node] = FAR;
    distance[source] = 0;
    push(heap, 0, source);
    while (heap->size > 0) {
        int64_t key = heap->keys[0], node = heap->nodes[0];
        drop_top(heap);
        if (key > distance[node]) continue;
        for (int64_t edge = graph->first[node]; edge < graph->first[node + 1]; edge++) {
            int64_t next = graph->target[edge], through = key + graph->cost[edge];
            if (through < distance[next]) {
                distance[next] = through;
                push(heap, through, next);
            }
        }
    }
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    int64_t n = atoll(argv[1]);
    int64_t edges = NODES * DEGREE;
    Graph graph = {cells(NODES + 1), cells(edges), cells(edges)};
    for (int64_t node = 0; node <= NODES; node++) graph.first[node] = node * DEGREE;
    for (int64_t edge = 0; edge < edges; edge++) {
        graph.target[edge] = next_random() % NODES;
        graph.cost[edge] = 1 + next_random() % 1000;
    }
    Heap heap = {cells(edges + 1), cells(edges + 1), 0};
    int64_t *distance = cells(NODES), total = 0, longest = 0;
    for (int64_t round = 0; round < n; round++) {
        search(&graph, &heap, distance, next_random() % NODES);
        for (int64_t node = 0; node < NODES; node++) {
            if (distance[node] < FAR) {
                total += distance[node];
                if (distance[node] > longest) longest = distance[node];
            }
        }
    }
    printf("%" PRId64 " %" PRId64 "\n", total, longest);
}
