/* With values.c, uses every function of the header, in every tier. */
#include "expect.h"

static const char SOURCE[] =
    "extern fn pick(n, given: [byte]) -> [byte];\n"
    "fn length(n) -> int { return len(pick(n, \"abc\")); }\n"
    "struct Point { x: float, tags: [int] }\n"
    "global origin: Point; global count = 0; global hook: fn(int) -> int = length; lock l;\n"
    "fn sum() -> float { return origin.x + float(origin.tags[0] + origin.tags[1] + M[3]); }\n"
    "fn spin(n) -> int { for (count = 0; count < n; count++) {} return count; }\n"
    "fn shout(end: [byte]) { for (c = read_byte(); c >= 0; c = read_byte()) write_char(c - 32); write(end); }\n"
    "fn deep(n) -> int { return deep(n + 1) / n + deep(n); }\n"
    "fn fault(n) { a = new(n - 1); switch (n) { case 1: count = 1 / len(a); case 2: a[n] = 0; case 3: origin = null;\n"
    "  origin.x = 0.0; case 4: free(a); free(a); case 5: assert(0); case 6: release(l); default: M[0] = len(a); } }\n";

static tierce_error *pick(void *env, tierce_instance *instance, const tierce_value *args, size_t count,
                          tierce_value *result) {
    EXPECT(count == 2 && *(tierce_instance **)tierce_instance_data(instance) == instance);
    tierce_value zero = tierce_int(0);
    switch (args[0].of.i) {
    case 0: *result = args[1]; return NULL;
    case 1: *result = tierce_bytes(env, strlen(env)); return NULL;
    case 2: return tierce_new_block(instance, "byte", 9, result);
    case 3: return tierce_call(instance, "fault", &zero, 1, NULL);
    case 4: *result = zero; return NULL;
    default: return tierce_error_new(-42, "no such choice");
    }
}

static ptrdiff_t append(void *env, const void *bytes, size_t length) {
    if (strlen(env) + length >= 16) return -1;
    strncat(env, bytes, length);
    return (ptrdiff_t)length;
}

static ptrdiff_t next_byte(void *env, void *bytes, size_t capacity) {
    const char **rest = env;
    EXPECT(capacity > 0);
    return **rest ? (*(char *)bytes = *(*rest)++, 1) : 0;
}

static tierce_error *call(tierce_instance *instance, const char *name, int64_t n, tierce_value *result) {
    tierce_value arg = tierce_int(n);
    return tierce_call(instance, name, &arg, 1, result);
}

static void host_functions(tierce_instance *instance) {
    tierce_value result, hook, copy, two = tierce_int(2);
    OK(call(instance, "length", 0, &result));
    EXPECT(result.kind == TIERCE_INT && result.of.i == 3);
    OK(call(instance, "length", 1, &result));
    EXPECT(result.of.i == 5);
    OK(tierce_get_global(instance, "hook", &hook));
    OK(tierce_value_copy(&hook, &copy));
    tierce_value_free(&hook);
    EXPECT(hook.kind == TIERCE_NONE && copy.kind == TIERCE_FUNC);
    OK(tierce_call_func(instance, copy.of.func, &two, 1, &result));
    EXPECT(result.of.i == 9);
    tierce_value_free(&copy);
    FAILS(call(instance, "length", 3, NULL), TIERCE_TRAP_NEGATIVE_LENGTH, "in length");
    FAILS(call(instance, "length", 4, NULL), TIERCE_TRAP_HOST, "does not fit");

    tierce_error *error = call(instance, "length", 5, NULL);
    const tierce_frame *frame = tierce_error_frame(error, 0);
    EXPECT(tierce_error_code(error) == -42 && frame);
    EXPECT(!strcmp(frame->procedure, "length") && !strcmp(frame->file, "api.tir") && frame->line == 2);
    EXPECT(!tierce_error_frame(error, 1) && !tierce_error_frame(NULL, 0));
    FAILS(error, TIERCE_TRAP_HOST, "no such choice");
}

static void data(tierce_instance *instance) {
    tierce_value point, tags, value, half = tierce_float(0.5), twenty = tierce_int(20);
    void *cells;
    int64_t *memory;
    size_t length, bytes;
    OK(tierce_get_global(instance, "origin", &value));
    EXPECT(value.kind == TIERCE_NULL);
    OK(tierce_new_struct(instance, "Point", &point));
    OK(tierce_new_block(instance, "int", 2, &tags));
    OK(tierce_set_field(instance, point.of.ref, "x", &half));
    OK(tierce_set_field(instance, point.of.ref, "tags", &tags));
    OK(tierce_set_global(instance, "origin", &point));
    OK(tierce_set_cell(instance, tags.of.ref, 1, &twenty));
    OK(tierce_get_cells(instance, tags.of.ref, TIERCE_INT, true, &cells, &length));
    EXPECT(length == 2);
    *(int64_t *)cells = 1;
    OK(tierce_get_memory(instance, true, &memory, &length));
    EXPECT(length == 100);
    memory[3] = 300;
    FAILS(tierce_get_cells(instance, tags.of.ref, TIERCE_FLOAT, false, &cells, &length), TIERCE_ERROR_USAGE, "[float]");
    FAILS(tierce_get_cell(instance, tags.of.ref, 2, &value), TIERCE_TRAP_OUT_OF_BOUNDS, "index 2");
    tierce_value_free(&tags);
    OK(tierce_collect_garbage(instance));
    OK(tierce_get_heap_bytes(instance, &bytes));
    OK(tierce_call(instance, "sum", NULL, 0, &value));
    EXPECT(bytes > 0 && value.kind == TIERCE_FLOAT && value.of.f == 321.5);
    OK(tierce_get_field(instance, point.of.ref, "tags", &tags));
    OK(tierce_get_length(instance, tags.of.ref, &length));
    OK(tierce_get_cell(instance, tags.of.ref, 1, &value));
    EXPECT(length == 2 && value.of.i == 20);
    tierce_value_free(&tags);
    tierce_value_free(&point);
}

static void streams(tierce_instance *instance) {
    char output[16] = "";
    const char *input = "hello";
    tierce_value end = tierce_bytes("!!!!!!!!", 8);
    OK(tierce_set_output(instance, append, output));
    OK(tierce_set_input(instance, next_byte, &input));
    OK(tierce_call(instance, "shout", &end, 1, NULL));
    EXPECT(!strcmp(output, "HELLO!!!!!!!!"));
    FAILS(tierce_call(instance, "shout", &end, 1, NULL), TIERCE_ERROR_IO, "stream");
}

static void limits(tierce_instance *instance, const tierce_func *spin) {
    static const int FAULTS[] = {TIERCE_TRAP_NEGATIVE_LENGTH, TIERCE_TRAP_DIVISION_BY_ZERO, TIERCE_TRAP_OUT_OF_BOUNDS,
                                 TIERCE_TRAP_NULL_REFERENCE,  TIERCE_TRAP_USE_AFTER_FREE,   TIERCE_TRAP_ASSERTION_FAILED,
                                 TIERCE_TRAP_LOCK_MISUSE};
    for (int n = 0; n < 7; n++) FAILS(call(instance, "fault", n, NULL), FAULTS[n], "trap");
    OK(tierce_set_max_heap(instance, 1 << 20));
    FAILS(call(instance, "fault", 1 << 20, NULL), TIERCE_TRAP_OUT_OF_MEMORY, "");
    OK(tierce_set_max_stack(instance, 1 << 16));
    FAILS(call(instance, "deep", 1, NULL), TIERCE_TRAP_STACK_OVERFLOW, "");
    OK(tierce_set_timeout(instance, 5000));
    FAILS(call(instance, "spin", INT64_MAX, NULL), TIERCE_TRAP_TIMED_OUT, "");
    OK(tierce_set_timeout(instance, 0));

    tierce_interrupt *interrupt;
    OK(tierce_interrupt_new(instance, &interrupt));
    tierce_interrupt_raise(interrupt);
    FAILS(call(instance, "spin", 1, NULL), TIERCE_TRAP_INTERRUPTED, "");
    tierce_interrupt_raise(interrupt);
    OK(tierce_clear_interrupt(instance));
    tierce_interrupt_free(interrupt);

    tierce_value n = tierce_int(95), result;
    tierce_suspended *waiting;
    uint64_t fuel;
    int slices = 0;
    OK(tierce_set_fuel(instance, 10));
    FAILS(call(instance, "spin", 95, NULL), TIERCE_TRAP_OUT_OF_FUEL, "");
    OK(tierce_start(instance, spin, &n, 1, &result, &waiting));
    FAILS(tierce_set_global(instance, "count", &n), TIERCE_ERROR_USAGE, "suspended");
    tierce_suspended_free(waiting);
    OK(tierce_start(instance, spin, &n, 1, &result, &waiting));
    for (; waiting; slices++) OK(tierce_resume(instance, 10, &result, &waiting));
    OK(tierce_get_fuel(instance, &fuel));
    EXPECT(slices == 10 && result.of.i == 95 && fuel == 4);
}

static void misuse(tierce_instance *instance, const tierce_module *module) {
    tierce_module *none = NULL;
    tierce_instance *unlinked = NULL;
    tierce_value odd = {99, {0}};
    tierce_error *error = tierce_compile(NULL, "bad.tir", "\nfn f( {", 8, &none);
    const tierce_frame *frame = tierce_error_frame(error, 0);
    EXPECT(frame && frame->line == 2 && !strcmp(frame->file, "bad.tir"));
    FAILS(error, TIERCE_ERROR_PROGRAM, "bad.tir:2:");
    FAILS(tierce_instantiate(NULL, module, NULL, &unlinked), TIERCE_ERROR_LINK, "pick");
    EXPECT(!none && !unlinked);
    FAILS(tierce_call(NULL, "sum", NULL, 0, NULL), TIERCE_ERROR_USAGE, "NULL");
    FAILS(tierce_call(instance, NULL, NULL, 0, NULL), TIERCE_ERROR_USAGE, "NULL");
    FAILS(tierce_call(instance, "spin", NULL, 1, NULL), TIERCE_ERROR_USAGE, "NULL");
    FAILS(tierce_call(instance, "spin", &odd, 1, NULL), TIERCE_ERROR_USAGE, "unknown kind");
    FAILS(tierce_module_compile_ahead(module, -1), TIERCE_ERROR_USAGE, "tier");
}

static void functional(void) {
    const char *source = "let unused = 1 / 0 in fn n. n * n";
    char output[16] = "";
    tierce_config *config = tierce_config_new();
    tierce_module *module;
    tierce_instance *instance;
    OK(tierce_config_lazy(config));
    OK(tierce_compile(config, "square.tfn", source, strlen(source), &module));
    OK(tierce_instantiate(NULL, module, NULL, &instance));
    OK(tierce_set_output(instance, append, output));
    OK(call(instance, "main", 12, NULL));
    EXPECT(!strcmp(output, "144\n"));
    tierce_instance_free(instance);
    tierce_module_free(module);
    tierce_config_free(config);
}

/* Runs on a forked thread, and uses the instance from there. */
static tierce_error *relay(void *env, tierce_instance *instance, const tierce_value *args, size_t count,
                           tierce_value *result) {
    tierce_error *error = tierce_call(instance, "double", args, count, result);
    ++*(int *)env;
    return error ? error : tierce_collect_garbage(instance);
}

static tierce_error *twice(void *env, tierce_instance *instance, const tierce_value *args, size_t count,
                           tierce_value *result) {
    EXPECT(!env && !instance && count == 1);
    *result = tierce_int(2 * args[0].of.i);
    return NULL;
}

static void threads(int tier) {
    const char *source = "extern fn relay(n) -> int; extern fn twice(n) -> int;\n"
                         "fn double(n) -> int { return twice(n); }\n"
                         "fn work(out: [int], k) { for (i = 0; i < 10; i++) out[k] += relay(i); }\n"
                         "fn main(n) -> int { out = new(n); for (k = 0; k < n; k++) fork work(out, k); join; return out[n - 1]; }";
    tierce_config *config = tierce_config_new();
    tierce_linker *linker = tierce_linker_new();
    tierce_module *module;
    tierce_instance *instance;
    tierce_value result;
    int relayed = 0;
    OK(tierce_config_tier(config, tier));
    OK(tierce_compile(config, "threads.tir", source, strlen(source), &module));
    OK(tierce_linker_func(linker, "relay", "fn(int) -> int", relay, &relayed));
    OK(tierce_linker_parallel_func(linker, "twice", "fn(int) -> int", twice, NULL));
    OK(tierce_instantiate(linker, module, NULL, &instance));
    FAILS(call(instance, "main", 3, NULL), TIERCE_TRAP_TOO_MANY_THREADS, "off");
    OK(tierce_set_max_threads(instance, 3));
    OK(call(instance, "main", 3, &result));
    EXPECT(result.of.i == 90 && relayed == 30);
    OK(tierce_collect_garbage(instance));
    tierce_instance_free(instance);
    tierce_module_free(module);
    tierce_linker_free(linker);
    tierce_config_free(config);
}

static void one_limit(void) {
    const char *source = "fn main(n) -> int { M[0] = len(new(n)); return M[0]; }";
    tierce_config *config = tierce_config_new();
    tierce_module *module;
    tierce_instance *instance;
    OK(tierce_config_max_memory(config, 8 << 20));
    OK(tierce_compile(config, "memory.tir", source, strlen(source), &module));
    OK(tierce_instantiate(NULL, module, NULL, &instance));
    OK(call(instance, "main", 1 << 18, NULL));
    FAILS(call(instance, "main", 1 << 19, NULL), TIERCE_TRAP_OUT_OF_MEMORY, "out of memory");
    tierce_instance_free(instance);
    tierce_module_free(module);
    tierce_config_free(config);
}

int main(void) {
    one_limit();
    functional();
    for (int tier = TIERCE_TIER_AUTO; tier <= TIERCE_TIER_OPTIMISED; tier++) {
        tierce_config *config = tierce_config_new();
        tierce_linker *linker = tierce_linker_new();
        tierce_module *module;
        tierce_instance *instance;
        tierce_func *spin;
        int reached;
        OK(tierce_config_tier(config, tier));
        OK(tierce_config_fuel(config, UINT64_MAX));
        OK(tierce_config_interruptible(config));
        OK(tierce_config_memory_cells(config, 100));
        OK(tierce_compile(config, "api.tir", SOURCE, strlen(SOURCE), &module));
        OK(tierce_module_func(module, "spin", &spin));
        if (tier != TIERCE_TIER_AUTO) OK(tierce_module_compile_ahead(module, tier));
        OK(tierce_func_tier(spin, &reached));
        EXPECT(reached == (tier == TIERCE_TIER_AUTO ? TIERCE_TIER_INTERPRETER : tier));
        OK(tierce_linker_func(linker, "pick", "fn(int, [byte]) -> [byte]", pick, "fixed"));
        OK(tierce_instantiate(linker, module, &instance, &instance));
        misuse(instance, module);
        tierce_config_free(config);
        tierce_linker_free(linker);
        tierce_module_free(module);
        host_functions(instance);
        data(instance);
        streams(instance);
        limits(instance, spin);
        tierce_instance_free(instance);
        tierce_func_free(spin);
        threads(tier);
    }
    puts("passed");
    return 0;
}
