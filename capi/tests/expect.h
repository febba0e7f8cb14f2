/* The checks of the C tests. Each ends the process if it fails. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tierce.h"

#define EXPECT(holds) expect(holds, __LINE__, #holds)
#define OK(call) ends(call, 0, "", __LINE__)
#define FAILS(call, kind, words) ends(call, kind, words, __LINE__)

static void expect(bool holds, int line, const char *text) {
    if (!holds) {
        fprintf(stderr, "line %d: %s\n", line, text);
        exit(1);
    }
}

static void ends(tierce_error *error, int kind, const char *words, int line) {
    const char *message = tierce_error_message(error);
    expect(tierce_error_kind(error) == kind && strstr(message, words), line, message);
    tierce_error_free(error);
}
