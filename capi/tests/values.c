/* Narrow numbers, several results, `any`, exceptions and imports, in every tier. */
#include "expect.h"

static const char HOST[] =
    "extern fn echo(f: fn(int, int) -> (int, int), x: any) -> (any, fn(int, int) -> (int, int), any, [byte], i32);\n"
    "extern fn fail(x: any) -> int;\n"
    "extern fn apply(f: fn(int, int) -> (int, int), a, b) -> (int, int);\n";

static const char SOURCE[] =
    "import \"host.tir\";\n"
    "struct Oops { code: i32 }\n"
    "global kept: any; global count = 0;\n"
    "fn mix(n: i32, x: f32, ns: [i32], xs: [f32]) -> f32 { ns[0] = n; return x * xs[1] + f32(int(n)); }\n"
    "fn divide(a, b) -> (int, int) {\n"
    "  if (b == 0) throw new Oops { code: -7 };\n"
    "  for (count = 0; count < a; count++) {}\n"
    "  return a / b, a % b; }\n"
    "fn echoed(x: any) -> int { a, f, b, text, n = echo(divide, x); q, r = f(17, 5);\n"
    "  return a == x && b == x ? 1000 * len(text) + 100 * q + 10 * r + int(n) : 0; }\n"
    "fn guarded(x: any) -> any { try { fail(x); } catch (e) { return e; } return \"nothing\"; }\n"
    "fn through(b) -> int { try { q, r = apply(divide, 7, b); return q + r; } catch (e) { return int((e as Oops).code); } }\n";

/* One handle stands in an argument and a result, and another in two results. */
static tierce_error *echo(void *env, tierce_instance *instance, const tierce_value *args, size_t count,
                          tierce_value *results) {
    EXPECT(!env && instance && count == 2 && results[4].kind == TIERCE_NONE);
    if (args[1].kind == TIERCE_NULL) return NULL;
    OK(tierce_value_copy(&args[1], &results[0]));
    results[1] = args[0];
    results[2] = results[0];
    results[3] = tierce_bytes("four", 4);
    results[4] = tierce_i32(-1);
    return NULL;
}

static tierce_error *fail(void *env, tierce_instance *instance, const tierce_value *args, size_t count,
                          tierce_value *result) {
    tierce_value text = tierce_bytes("it is null", 10);
    EXPECT(!env && instance && count == 1 && result);
    return tierce_throw(args[0].kind == TIERCE_NULL ? &text : &args[0]);
}

static tierce_error *apply(void *env, tierce_instance *instance, const tierce_value *args, size_t count,
                           tierce_value *results) {
    EXPECT(!env);
    return tierce_call_results(instance, args[0].of.func, args + 1, count - 1, results, 2);
}

static void narrow(tierce_instance *instance) {
    tierce_value args[4] = {tierce_i32(-3), tierce_f32(0.5f)}, result;
    void *cells;
    size_t length;
    OK(tierce_new_block(instance, "i32", 1, &args[2]));
    OK(tierce_new_block(instance, "f32", 2, &args[3]));
    OK(tierce_get_cells(instance, args[3].of.ref, TIERCE_F32, true, &cells, &length));
    ((float *)cells)[1] = 3;
    OK(tierce_call(instance, "mix", args, 4, &result));
    EXPECT(length == 2 && result.kind == TIERCE_F32 && result.of.f32 == -1.5f);
    OK(tierce_get_cells(instance, args[2].of.ref, TIERCE_I32, false, &cells, &length));
    OK(tierce_get_cell(instance, args[2].of.ref, 0, &result));
    EXPECT(*(int32_t *)cells == -3 && result.kind == TIERCE_I32 && result.of.i32 == -3);
    args[0] = tierce_int(1);
    FAILS(tierce_call(instance, "mix", args, 4, NULL), TIERCE_ERROR_USAGE, "an `int` does not fit the type `i32`");
    tierce_value_free(&args[2]);
    tierce_value_free(&args[3]);
}

static void several(tierce_instance *instance, const tierce_func *divide) {
    tierce_value args[2] = {tierce_int(47), tierce_int(5)}, results[3], text = tierce_bytes("x", 1);
    tierce_value null = {TIERCE_NULL, {0}};
    tierce_suspended *waiting;
    size_t count;
    OK(tierce_func_result_count(divide, &count));
    FAILS(tierce_call(instance, "divide", args, 2, results), TIERCE_ERROR_USAGE, "`divide`: 2, room for: 1");
    FAILS(tierce_start(instance, divide, args, 2, results, &waiting), TIERCE_ERROR_USAGE, "tierce_call_results");
    OK(tierce_get_global(instance, "count", results));
    EXPECT(count == 2 && results[0].of.i == 0);
    OK(tierce_call_func(instance, divide, args, 2, NULL));
    results[2] = text;
    OK(tierce_call_results(instance, divide, args, 2, results, 3));
    EXPECT(results[0].of.i == 9 && results[1].of.i == 2 && results[2].kind == TIERCE_NONE);

    OK(tierce_call(instance, "echoed", &text, 1, results));
    EXPECT(results[0].of.i == 4319);
    FAILS(tierce_call(instance, "echoed", &null, 1, NULL), TIERCE_TRAP_HOST, "TIERCE_NONE is no value");

    OK(tierce_set_fuel(instance, 10));
    OK(tierce_start_results(instance, divide, args, 2, args, 2, &waiting));
    FAILS(tierce_resume(instance, 10, results, &waiting), TIERCE_ERROR_USAGE, "room for: 1");
    EXPECT(waiting);
    while (waiting) OK(tierce_resume_results(instance, 10, args, 2, &waiting));
    EXPECT(args[0].of.i == 9 && args[1].of.i == 2);
    OK(tierce_set_fuel(instance, 10000));
}

static void count_up(void *count) { ++*(int *)count; }

/* A destructor that uses its instance is refused. */
static int refusals;
static void re_enter(void *instance) {
    tierce_value null = {TIERCE_NULL, {0}};
    FAILS(tierce_call(instance, "guarded", &null, 1, NULL), TIERCE_ERROR_USAGE, "destructor");
    FAILS(tierce_collect_garbage(instance), TIERCE_ERROR_USAGE, "destructor");
    refusals++;
}

/* Leaves one object in a global. */
static void objects(tierce_instance *instance, int *destroyed) {
    tierce_value object, back;
    void *pointer;
    bool is;
    FAILS(tierce_new_host_object(instance, "Counter", destroyed, SIZE_MAX, count_up, &object), TIERCE_TRAP_OUT_OF_MEMORY, "");
    OK(tierce_new_host_object(instance, "Counter", destroyed, 0, count_up, &object));
    OK(tierce_call(instance, "guarded", &object, 1, &back));
    tierce_value_free(&object);
    OK(tierce_collect_garbage(instance));
    OK(tierce_get_host_object(instance, back.of.ref, "Counter", &pointer));
    OK(tierce_is(instance, back.of.ref, "Counter", &is));
    EXPECT(is && pointer == destroyed && *destroyed == 0);
    OK(tierce_is(instance, back.of.ref, "Oops", &is));
    EXPECT(!is);
    FAILS(tierce_get_host_object(instance, back.of.ref, "File", &pointer), TIERCE_TRAP_WRONG_TYPE, "a host's `Counter`");
    tierce_value_free(&back);
    OK(tierce_collect_garbage(instance));
    EXPECT(*destroyed == 1);
    OK(tierce_new_host_object(instance, "Intruder", instance, 0, re_enter, &object));
    tierce_value_free(&object);
    refusals = 0;
    OK(tierce_collect_garbage(instance));
    EXPECT(refusals == 1);
    OK(tierce_new_host_object(instance, "Counter", destroyed, 0, count_up, &object));
    OK(tierce_set_global(instance, "kept", &object));
    tierce_value_free(&object);
    OK(tierce_new_host_object(instance, "Plain", NULL, 0, NULL, &object));
    tierce_value_free(&object);
}

static void exceptions(tierce_instance *instance) {
    tierce_value args[2] = {tierce_int(0), tierce_int(0)}, null = {TIERCE_NULL, {0}}, thrown, value;
    size_t length;
    void *pointer;
    bool is;
    tierce_error *error = tierce_call(instance, "divide", args, 2, NULL);
    OK(tierce_error_thrown(error, &thrown));
    FAILS(error, TIERCE_TRAP_UNCAUGHT_EXCEPTION, "uncaught exception (Oops");
    OK(tierce_is(instance, thrown.of.ref, "Oops", &is));
    OK(tierce_get_field(instance, thrown.of.ref, "code", &value));
    EXPECT(is && value.of.i32 == -7);
    FAILS(tierce_get_host_object(instance, thrown.of.ref, "Oops", &pointer), TIERCE_TRAP_WRONG_TYPE, "found a `Oops`");
    tierce_value_free(&thrown);

    OK(tierce_call(instance, "guarded", &null, 1, &thrown));
    OK(tierce_get_length(instance, thrown.of.ref, &length));
    tierce_value_free(&thrown);
    OK(tierce_call(instance, "through", args, 1, &value));
    EXPECT(length == 10 && value.of.i == -7);
    args[0] = tierce_int(2);
    OK(tierce_call(instance, "through", args, 1, &value));
    EXPECT(value.of.i == 4);

    error = tierce_throw(args);
    FAILS(tierce_error_thrown(error, &thrown), TIERCE_ERROR_USAGE, "no exception");
    FAILS(error, TIERCE_ERROR_USAGE, "can be thrown");
    FAILS(tierce_throw(NULL), TIERCE_ERROR_USAGE, "NULL");
}

/* The tests run in the crate's folder. */
static void imports(void) {
    const char *source = "import \"collatz.tir\";", *wrong = "\n\nfn f( {";
    tierce_config *config = tierce_config_new();
    tierce_module *module;
    FAILS(tierce_compile(config, "a.tir", source, strlen(source), &module), TIERCE_ERROR_PROGRAM, "import");
    OK(tierce_config_allow_imports(config, NULL));
    FAILS(tierce_compile(config, "a.tir", source, strlen(source), &module), TIERCE_ERROR_PROGRAM, "collatz.tir");
    OK(tierce_config_allow_imports(config, "../programs"));
    OK(tierce_compile(config, "a.tir", source, strlen(source), &module));
    tierce_module_free(module);

    OK(tierce_config_supply_file(config, "collatz.tir", wrong, strlen(wrong)));
    tierce_error *error = tierce_compile(config, "a.tir", source, strlen(source), &module);
    const tierce_frame *frame = tierce_error_frame(error, 0);
    EXPECT(frame && frame->line == 3 && !strcmp(frame->file, "collatz.tir"));
    FAILS(error, TIERCE_ERROR_PROGRAM, "collatz.tir:3:");
    tierce_config_free(config);
}

int main(void) {
    imports();
    for (int tier = TIERCE_TIER_AUTO; tier <= TIERCE_TIER_OPTIMISED; tier++) {
        tierce_config *config = tierce_config_new();
        tierce_linker *linker = tierce_linker_new();
        tierce_module *module;
        tierce_instance *instance;
        tierce_func *divide;
        int destroyed = 0;
        OK(tierce_config_tier(config, tier));
        OK(tierce_config_fuel(config, 10000));
        OK(tierce_config_supply_file(config, "host.tir", HOST, strlen(HOST)));
        OK(tierce_compile(config, "values.tir", SOURCE, strlen(SOURCE), &module));
        OK(tierce_module_func(module, "divide", &divide));
        OK(tierce_linker_func(linker, "echo",
                              "fn(fn(int, int) -> (int, int), any) -> (any, fn(int, int) -> (int, int), any, [byte], i32)",
                              echo, NULL));
        OK(tierce_linker_func(linker, "fail", "fn(any) -> int", fail, NULL));
        OK(tierce_linker_func(linker, "apply", "fn(fn(int,int)->(int,int),int,int)->(int,int)", apply, NULL));
        OK(tierce_instantiate(linker, module, NULL, &instance));
        narrow(instance);
        several(instance, divide);
        objects(instance, &destroyed);
        exceptions(instance);
        tierce_instance_free(instance);
        EXPECT(destroyed == 2);
        tierce_func_free(divide);
        tierce_module_free(module);
        tierce_linker_free(linker);
        tierce_config_free(config);
    }
    puts("passed");
    return 0;
}
