/* A C host: it supplies a function, calls the guest, and stops a loop that never ends.
 *
 *   cargo build --release -p tierce-capi
 *   cc capi/examples/host.c -Icapi/include target/release/libtierce.a -lm -o host && ./host
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tierce.h"

static const char SOURCE[] =
    "extern fn found(n, steps);\n"
    "fn records(limit) -> int {\n"
    "    best = 0;\n"
    "    for (start = 1; start < limit; start++) {\n"
    "        for (n = start, steps = 0; n != 1; steps++) n = n % 2 == 0 ? n / 2 : 3 * n + 1;\n"
    "        if (steps > best) { best = steps; found(start, steps); }\n"
    "    }\n"
    "    return best;\n"
    "}\n"
    "fn forever() { while (true) {} }\n";

static void check(tierce_error *error) {
    if (error) {
        fprintf(stderr, "%s\n", tierce_error_message(error));
        exit(1);
    }
}

static tierce_error *found(void *env, tierce_instance *instance, const tierce_value *args, size_t count,
                           tierce_value *result) {
    (void)env, (void)count, (void)result;
    *(int64_t *)tierce_instance_data(instance) = args[0].of.i;
    return NULL;
}

int main(void) {
    tierce_config *config = tierce_config_new();
    tierce_module *module;
    check(tierce_config_interruptible(config));
    check(tierce_compile(config, "collatz.tir", SOURCE, strlen(SOURCE), &module));

    int64_t champion = 0;
    tierce_linker *linker = tierce_linker_new();
    tierce_instance *instance;
    check(tierce_linker_func(linker, "found", "fn(int, int)", found, NULL));
    check(tierce_instantiate(linker, module, &champion, &instance));

    tierce_value limit = tierce_int(100000), steps;
    check(tierce_call(instance, "records", &limit, 1, &steps));
    printf("%" PRId64 " takes %" PRId64 " steps\n", champion, steps.of.i);

    check(tierce_set_timeout(instance, 20000));
    tierce_error *error = tierce_call(instance, "forever", NULL, 0, NULL);
    if (tierce_error_kind(error) == TIERCE_TRAP_TIMED_OUT) puts("`forever` timed out");

    tierce_error_free(error);
    tierce_instance_free(instance);
    tierce_linker_free(linker);
    tierce_module_free(module);
    tierce_config_free(config);
    return 0;
}
