// Makes n texts of 50,000 bytes from 300 random words, counts their words, and packs each by finding repeats
// through hash chains. Prints the words, the literal bytes and the repeats.

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { LENGTH = 50000, WORDS = 300, BUCKETS = 4093, TRIES = 8 };
typedef struct { int64_t length; uint8_t *bytes; } Text;
static int64_t literals, repeats;
static int64_t seed = 42;

static int64_t next_random(void) {
    seed = seed * 48271 % 2147483647;
    return seed;
}

static void write_text(Text text, const Text *words) {
    int64_t at = 0;
    while (at < text.length) {
        Text word = words[next_random() % WORDS];
        for (int64_t i = 0; i < word.length && at < text.length; i++) text.bytes[at++] = word.bytes[i];
    }
}

static int is_letter(int64_t c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

static int64_t count_words(Text text) {
    int64_t count = 0, inside = 0;
    for (int64_t i = 0; i < text.length; i++) {
        if (is_letter(text.bytes[i])) {
            if (!inside) count++;
            inside = 1;
        } else {
            inside = 0;
        }
    }
    return count;
}

static int64_t common_length(Text text, int64_t a, int64_t b) {
    int64_t length = 0;
    while (b + length < text.length && text.bytes[a + length] == text.bytes[b + length]) length++;
    return length;
}

static void pack(Text text, int64_t *latest, int64_t *earlier) {
    for (int64_t i = 0; i < BUCKETS; i++) latest[i] = -1;
    int64_t skip = 0;
    for (int64_t at = 0; at + 2 < text.length; at++) {
        int64_t bucket = (text.bytes[at] * 961 + text.bytes[at + 1] * 31 + text.bytes[at + 2]) % BUCKETS;
        if (skip > 0) {
            skip--;
        } else {
            int64_t best = 0, from = latest[bucket];
            for (int64_t tries = 0; tries < TRIES && from >= 0; tries++) {
                int64_t length = common_length(text, from, at);
                if (length > best) best = length;
                from = earlier[from];
            }
            if (best >= 3) {
                repeats++;
                skip = best - 1;
            } else {
                literals++;
            }
        }
        earlier[at] = latest[bucket];
        latest[bucket] = at;
    }
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    int64_t n = atoll(argv[1]);
    Text words[WORDS];
    for (int64_t w = 0; w < WORDS; w++) {
        Text word = {3 + next_random() % 8, NULL};
        word.bytes = malloc(word.length);
        for (int64_t i = 0; i < word.length - 1; i++) word.bytes[i] = 'a' + next_random() % 26;
        word.bytes[word.length - 1] = ' ';
        words[w] = word;
    }
    Text text = {LENGTH, malloc(LENGTH)};
    int64_t *latest = malloc(BUCKETS * sizeof *latest), *earlier = malloc(LENGTH * sizeof *earlier), count = 0;
    for (int64_t round = 0; round < n; round++) {
        write_text(text, words);
        count += count_words(text);
        pack(text, latest, earlier);
    }
    printf("%" PRId64 " %" PRId64 " %" PRId64 "\n", count, literals, repeats);
}
