/* WebAssembly and WASI through the C API. Its argument is an empty folder. */
#define _POSIX_C_SOURCE 200809L
#include <unistd.h>

#include "expect.h"

static const tierce_value NOTHING = {TIERCE_NULL, {0}};

static tierce_module *compile(const tierce_config *config, const char *text) {
    tierce_module *module;
    OK(tierce_compile(config, "test.wat", text, strlen(text), &module));
    return module;
}

static tierce_error *call(tierce_instance *instance, const char *name, int32_t number, tierce_value *result) {
    tierce_value arg = tierce_i32(number);
    return tierce_call(instance, name, &arg, 1, result);
}

static int32_t gives(tierce_instance *instance, const char *name, int32_t number) {
    tierce_value result;
    OK(call(instance, name, number, &result));
    EXPECT(result.kind == TIERCE_I32);
    return result.of.i32;
}

static const char PLUGIN[] =
    "(import \"host\" \"log\" (func $log (param i32 i32) (result i64 f32)))"
    "(import \"host\" \"memory\" (memory 1 3))"
    "(import \"host\" \"table\" (table 2 funcref))"
    "(import \"host\" \"count\" (global $count (mut i32)))"
    "(import \"host\" \"oops\" (tag $oops (param i32)))"
    "(import \"host\" \"fail\" (func $fail))"
    "(global (export \"kept\\00too\") f64 (f64.const 1))"
    "(global $kept (export \"kept\") (mut externref) (ref.null extern))"
    "(tag (export \"other\"))"
    "(data (i32.const 8) \"started\")"
    "(func $start (drop (drop (call $log (i32.const 8) (i32.const 7))))) (start $start)"
    "(func (export \"log\") (param i32) (result i32) (drop (call $log (local.get 0) (i32.const 2))) i32.wrap_i64)"
    "(func (export \"load\") (param i32) (result i32) (i32.load8_u (local.get 0)))"
    "(func (export \"add\") (param i32) (result i32)"
    "  (global.set $count (i32.add (global.get $count) (local.get 0))) (global.get $count))"
    "(func (export \"swap\") (param externref) (result externref) (global.get $kept) (global.set $kept (local.get 0)))"
    "(func (export \"indirect\") (param i32) (result i32)"
    "  (call_indirect (param i32) (result i32) (i32.const 0) (local.get 0)))"
    "(func (export \"throw\") (param i32) (throw $oops (local.get 0)))"
    "(func (export \"catch\") (param i32) (result i32) (try_table (catch $oops 0) (call $fail)) unreachable)"
    "(func (export \"unreachable\") (param i32) unreachable)";

typedef struct {
    tierce_instance *caller;
    char text[32];
} Log;

static tierce_error *log_text(void *env, tierce_instance *instance, const tierce_value *args, size_t count,
                              tierce_value *results) {
    Log *log = tierce_instance_data(instance);
    uint8_t *bytes;
    tierce_error *error = tierce_get_linear_slice(instance, false, args[0].of.i32, args[1].of.i32, &bytes);
    EXPECT(!env && count == 2);
    if (error) return error;
    log->caller = instance;
    snprintf(log->text, sizeof log->text, "%.*s", args[1].of.i32, (char *)bytes);
    results[0] = tierce_int(42);
    results[1] = tierce_f32(0.5f);
    return NULL;
}

static tierce_error *fail(void *env, tierce_instance *instance, const tierce_value *args, size_t count,
                          tierce_value *result) {
    tierce_value value = tierce_i32(9);
    tierce_error *thrown;
    (void)env, (void)args, (void)count, (void)result;
    OK(tierce_new_exception(instance, "host.oops", &value, 1, &value));
    thrown = tierce_throw(&value);
    tierce_value_free(&value);
    return thrown;
}

static tierce_linker *plugin_linker(void) {
    static const int OOPS[] = {TIERCE_WASM_I32};
    tierce_linker *linker = tierce_linker_new();
    tierce_value ten = tierce_i32(10);
    OK(tierce_linker_wasm_func(linker, "host", "log", "fn(i32, i32) -> (i64, f32)", log_text, NULL));
    OK(tierce_linker_wasm_func(linker, "host", "fail", "fn()", fail, NULL));
    OK(tierce_linker_wasm_memory(linker, "host", "memory", 1, 3));
    OK(tierce_linker_wasm_table(linker, "host", "table", TIERCE_WASM_FUNCREF, 2, TIERCE_NO_MAX));
    OK(tierce_linker_wasm_global(linker, "host", "count", TIERCE_WASM_I32, true, &ten));
    OK(tierce_linker_wasm_tag(linker, "host", "oops", OOPS, 1));
    FAILS(tierce_linker_wasm_func(linker, NULL, "f", "fn()", fail, NULL), TIERCE_ERROR_USAGE, "NULL");
    FAILS(tierce_linker_wasm_memory(linker, "a", "b", -2, 0), TIERCE_ERROR_USAGE, "-2 is no size");
    FAILS(tierce_linker_wasm_table(linker, "a", "b", TIERCE_WASM_F32, 0, 0), TIERCE_ERROR_USAGE, "not `f32`");
    FAILS(tierce_linker_wasm_global(linker, "a", "b", 0, true, &ten), TIERCE_ERROR_USAGE, "no such type");
    return linker;
}

static void lists(void) {
    tierce_module *module = compile(NULL, PLUGIN);
    tierce_externs *imports, *exports;
    const tierce_extern *it;
    OK(tierce_module_imports(module, &imports));
    OK(tierce_module_exports(module, &exports));
    tierce_module_free(module);
    it = tierce_externs_get(imports, 0);
    EXPECT(!strcmp(it->module, "host") && it->module_length == 4 && !strcmp(it->name, "log"));
    EXPECT(it->kind == TIERCE_EXTERN_FUNC && !strcmp(it->type, "fn(i32, i32) -> (i64, f32)"));
    EXPECT(it->param_count == 2 && it->params[1] == TIERCE_WASM_I32);
    EXPECT(it->result_count == 2 && it->results[0] == TIERCE_WASM_I64 && it->results[1] == TIERCE_WASM_F32);
    it = tierce_externs_get(imports, 1);
    EXPECT(it->kind == TIERCE_EXTERN_MEMORY && it->min == 1 && it->max == 3 && !it->params);
    it = tierce_externs_get(imports, 2);
    EXPECT(it->kind == TIERCE_EXTERN_TABLE && it->value_type == TIERCE_WASM_FUNCREF && it->max == TIERCE_NO_MAX);
    EXPECT(tierce_externs_get(imports, 4)->kind == TIERCE_EXTERN_TAG && !tierce_externs_get(imports, 6));
    it = tierce_externs_get(exports, 0);
    EXPECT(!*it->module && it->name_length == 8 && !memcmp(it->name, "kept\0too", 9));
    EXPECT(it->value_type == TIERCE_WASM_F64 && !it->is_mutable);
    it = tierce_externs_get(exports, 1);
    EXPECT(it->kind == TIERCE_EXTERN_GLOBAL && it->value_type == TIERCE_WASM_EXTERNREF && it->is_mutable);
    tierce_externs_free(imports);
    tierce_externs_free(exports);
}

static void memory(tierce_instance *instance, Log *log) {
    uint8_t *bytes, *later;
    size_t length;
    uint32_t pages;
    OK(tierce_get_linear_memory(instance, true, &bytes, &length));
    EXPECT(length == 65536);
    memcpy(bytes + 65534, "hi", 2);
    EXPECT(gives(instance, "log", 65534) == 42 && !strcmp(log->text, "hi"));
    FAILS(call(instance, "log", 65535, NULL), TIERCE_TRAP_OUT_OF_BOUNDS, "2 bytes at address 65535");
    FAILS(call(instance, "load", 65536, NULL), TIERCE_TRAP_OUT_OF_BOUNDS, "");
    OK(tierce_grow_linear_memory(instance, 1, &pages));
    FAILS(tierce_grow_linear_memory(instance, 2, NULL), TIERCE_TRAP_OUT_OF_MEMORY, "cannot grow");
    OK(tierce_get_linear_slice(instance, true, 65536, 1, &later));
    *later = 7;
    EXPECT(pages == 1 && later == bytes + 65536 && gives(instance, "load", 65536) == 7);
}

static void tables(tierce_instance *instance) {
    tierce_value func = {TIERCE_FUNC, {0}}, element;
    uint32_t size;
    FAILS(call(instance, "indirect", 0, NULL), TIERCE_TRAP_UNINITIALIZED_ELEMENT, "");
    FAILS(call(instance, "indirect", 2, NULL), TIERCE_TRAP_TABLE_OUT_OF_BOUNDS, "");
    OK(tierce_instance_func(instance, "add", &func.of.func));
    OK(tierce_grow_table(instance, "host.table", 1, &func, &size));
    tierce_value_free(&func);
    EXPECT(size == 2 && gives(instance, "indirect", 2) == 10);
    OK(tierce_get_table_size(instance, "host.table", &size));
    OK(tierce_get_table_element(instance, "host.table", 2, &element));
    EXPECT(size == 3 && element.kind == TIERCE_FUNC);
    tierce_value_free(&element);
    func.kind = TIERCE_FUNC;
    OK(tierce_instance_func(instance, "throw", &func.of.func));
    OK(tierce_set_table_element(instance, "host.table", 0, &func));
    tierce_value_free(&func);
    FAILS(call(instance, "indirect", 0, NULL), TIERCE_TRAP_INDIRECT_CALL_TYPE, "");
    element = tierce_int(1);
    FAILS(tierce_set_table_element(instance, "host.table", 0, &element), TIERCE_ERROR_USAGE, "");
}

static void count_down(void *count) { --*(int *)count; }

static void references(tierce_instance *instance) {
    int alive = 1;
    tierce_value object, old;
    void *pointer;
    OK(tierce_new_host_object(instance, "counter", &alive, 0, count_down, &object));
    OK(tierce_call(instance, "swap", &object, 1, &old));
    tierce_value_free(&object);
    OK(tierce_collect_garbage(instance));
    OK(tierce_get_global(instance, "kept", &object));
    OK(tierce_get_host_object(instance, object.of.ref, "counter", &pointer));
    EXPECT(old.kind == TIERCE_NULL && alive && pointer == &alive);
    tierce_value_free(&object);
    OK(tierce_set_global(instance, "kept", &NOTHING));
    OK(tierce_collect_garbage(instance));
    EXPECT(!alive);
}

static void exceptions(tierce_instance *instance) {
    tierce_value exception, value;
    tierce_error *error = call(instance, "throw", 5, NULL);
    OK(tierce_error_thrown(error, &exception));
    FAILS(error, TIERCE_TRAP_UNCAUGHT_EXCEPTION, "");
    OK(tierce_get_exception(instance, exception.of.ref, "host.oops", &value, 1));
    EXPECT(value.kind == TIERCE_I32 && value.of.i32 == 5);
    FAILS(tierce_get_exception(instance, exception.of.ref, "host.oops", NULL, 0), TIERCE_ERROR_USAGE, "room for: 0");
    FAILS(tierce_get_exception(instance, exception.of.ref, "other", NULL, 0), TIERCE_TRAP_WRONG_TYPE, "`other`");
    tierce_value_free(&exception);
    EXPECT(gives(instance, "catch", 0) == 9);
    FAILS(call(instance, "unreachable", 0, NULL), TIERCE_TRAP_UNREACHABLE, "");
}

static void plugin(const tierce_config *config) {
    tierce_linker *linker = plugin_linker();
    tierce_module *module = compile(config, PLUGIN);
    tierce_instance *instance;
    Log log = {NULL, ""};
    FAILS(tierce_instantiate(NULL, module, &log, &instance), TIERCE_ERROR_LINK, "`host.log`");
    OK(tierce_instantiate(linker, module, &log, &instance));
    EXPECT(log.caller == instance && !strcmp(log.text, "started"));
    memory(instance, &log);
    tables(instance);
    references(instance);
    exceptions(instance);
    tierce_instance_free(instance);
    tierce_module_free(module);
    tierce_linker_free(linker);
}

static void linking(void) {
    tierce_linker *linker = plugin_linker();
    tierce_module *library = compile(NULL, PLUGIN);
    tierce_module *user = compile(NULL, "(import \"host\" \"log\" (func $log (param i32 i32) (result i64 f32)))"
                                        "(func (export \"add\") (import \"library\" \"add\") (param i32) (result i32))"
                                        "(func (export \"log\") (import \"library\" \"log\") (param i32) (result i32))"
                                        "(memory 2) (data (i32.const 8) \"own\")"
                                        "(func $start (drop (drop (call $log (i32.const 8) (i32.const 3)))))"
                                        "(start $start)");
    tierce_instance *first, *second;
    Log log = {NULL, ""};
    uint8_t *bytes;
    size_t length;
    OK(tierce_instantiate(linker, library, &log, &first));
    FAILS(tierce_instantiate_linked(linker, user, first, &second), TIERCE_ERROR_LINK, "`library.add`");
    OK(tierce_register(first, "library"));
    OK(tierce_instantiate_linked(linker, user, first, &second));
    EXPECT(second != first && log.caller == second && !strcmp(log.text, "own"));
    EXPECT(gives(second, "add", 1) == 11 && gives(first, "add", 1) == 12);
    OK(tierce_get_linear_memory(second, false, &bytes, &length));
    EXPECT(length == 2 * 65536);
    tierce_instance_free(first);
    EXPECT(gives(second, "log", 8) == 42 && log.caller != second && !strcmp(log.text, "st"));
    tierce_instance_free(second);
    tierce_module_free(library);
    tierce_module_free(user);
    tierce_linker_free(linker);
}

/* Links another instance, which it frees unless there is a place to keep it. */
static tierce_error *link_another(void *module, tierce_instance *instance, const tierce_value *args, size_t count,
                                  tierce_value *result) {
    tierce_instance *added, **kept = tierce_instance_data(instance);
    (void)args, (void)count, (void)result;
    OK(tierce_instantiate_linked(NULL, module, instance, &added));
    EXPECT(gives(added, "same", 4) == 4);
    if (kept) *kept = added;
    else tierce_instance_free(added);
    return NULL;
}

#define LINK "(import \"host\" \"link\" (func $link))"
#define SAME "(func (export \"same\") (param i32) (result i32) (local.get 0))"
static void linking_in_a_start_function(void) {
    tierce_linker *linker = tierce_linker_new();
    tierce_module *added = compile(NULL, SAME), *starts = compile(NULL, LINK SAME "(start $link)");
    tierce_module *traps = compile(NULL, LINK "(func $start (call $link) unreachable) (start $start)");
    tierce_instance *first, *kept;
    OK(tierce_linker_wasm_func(linker, "host", "link", "fn()", link_another, added));
    OK(tierce_instantiate(linker, starts, NULL, &first));
    EXPECT(gives(first, "same", 5) == 5);
    tierce_instance_free(first);
    FAILS(tierce_instantiate(linker, traps, &kept, &first), TIERCE_TRAP_UNREACHABLE, "");
    FAILS(call(kept, "same", 6, NULL), TIERCE_ERROR_USAGE, "failed to start");
    tierce_instance_free(kept);
    tierce_module_free(added);
    tierce_module_free(starts);
    tierce_module_free(traps);
    tierce_linker_free(linker);
}

static void limits_hold_from_the_start(void) {
    tierce_config *config = tierce_config_new();
    tierce_module *endless, *large;
    tierce_instance *instance;
    OK(tierce_config_timeout(config, 20000));
    OK(tierce_config_max_heap(config, 1 << 20));
    endless = compile(config, "(func $start (loop (br 0))) (start $start)");
    large = compile(config, "(memory 100)");
    FAILS(tierce_instantiate(NULL, endless, NULL, &instance), TIERCE_TRAP_TIMED_OUT, "");
    FAILS(tierce_instantiate(NULL, large, NULL, &instance), TIERCE_ERROR_IO, "memory");
    tierce_module_free(endless);
    tierce_module_free(large);
    tierce_config_free(config);
}

#define WASI(name, params) "(func $" name " (import \"wasi_snapshot_preview1\" \"" name "\") (param " params ")"
static const char COMMAND[] =
    WASI("args_get", "i32 i32") "(result i32))"
    WASI("environ_get", "i32 i32") "(result i32))"
    WASI("fd_read", "i32 i32 i32 i32") "(result i32))"
    WASI("fd_write", "i32 i32 i32 i32") "(result i32))"
    WASI("path_create_directory", "i32 i32 i32") "(result i32))"
    WASI("path_open", "i32 i32 i32 i32 i32 i64 i64 i32 i32") "(result i32))"
    WASI("proc_exit", "i32") ")"
    "(memory 1) (data (i32.const 0) \"\\40\\00\\00\\00\\20\\00\\00\\00made\")"
    "(func $start (drop (call $args_get (i32.const 16) (i32.const 100)))"
    "  (drop (call $environ_get (i32.const 16) (i32.const 200)))) (start $start)"
    "(func (export \"echo\") (param i32) (result i32)"
    "  (drop (call $fd_read (i32.const 0) (i32.const 0) (i32.const 1) (i32.const 4)))"
    "  (call $fd_write (local.get 0) (i32.const 0) (i32.const 1) (i32.const 16)))"
    "(func (export \"mkdir\") (param i32) (result i32)"
    "  (call $path_create_directory (local.get 0) (i32.const 8) (i32.const 4)))"
    "(func (export \"open\") (param i32) (result i32) (call $path_open (local.get 0) (i32.const 0) (i32.const 8)"
    "  (i32.const 4) (i32.const 0) (i64.const 0) (i64.const 0) (i32.const 0) (i32.const 16)))"
    "(func (export \"exit\") (param i32) (call $proc_exit (local.get 0)))";

enum { BADF = 8, MFILE = 33, PERM = 63 };

static ptrdiff_t give(void *text, void *bytes, size_t capacity) {
    EXPECT(strlen(text) <= capacity);
    memcpy(bytes, text, strlen(text));
    return (ptrdiff_t)strlen(text);
}

static ptrdiff_t keep(void *text, const void *bytes, size_t length) {
    strncat(text, bytes, length);
    return (ptrdiff_t)length;
}

static void wasi_grants(const tierce_module *module, const char *folder) {
    static const char *const ARGS[] = {"command", "\xff"};
    tierce_wasi *wasi = tierce_wasi_new();
    tierce_linker *linker = tierce_linker_new();
    tierce_instance *instance;
    tierce_error *error;
    char errors[32] = "";
    uint8_t *bytes;
    OK(tierce_wasi_args(wasi, ARGS, 2));
    OK(tierce_wasi_env(wasi, "A", "b"));
    OK(tierce_wasi_inherit_stdio(wasi));
    OK(tierce_wasi_input(wasi, give, "inherited\n"));
    OK(tierce_wasi_output(wasi, 2, keep, errors));
    OK(tierce_wasi_dir(wasi, folder, "/", false));
    OK(tierce_wasi_max_descriptors(wasi, 5));
    FAILS(tierce_wasi_output(wasi, 0, keep, errors), TIERCE_ERROR_USAGE, "1 and 2");
    FAILS(tierce_wasi_dir(wasi, folder, "/again", true), TIERCE_ERROR_IO, "could change");
    OK(tierce_instantiate_wasi(NULL, module, wasi, NULL, &instance));
    OK(tierce_get_linear_slice(instance, false, 100, 104, &bytes));
    EXPECT(!memcmp(bytes, "command\0\xff", 10) && !memcmp(bytes + 100, "A=b", 4));
    EXPECT(gives(instance, "echo", 1) == 0 && gives(instance, "echo", 2) == 0 && !strcmp(errors, "inherited\n"));
    EXPECT(gives(instance, "mkdir", 3) == 0 && gives(instance, "open", 3) == 0 && gives(instance, "open", 3) == MFILE);
    error = call(instance, "exit", 3, NULL);
    EXPECT(tierce_error_code(error) == 3);
    FAILS(error, TIERCE_ERROR_EXIT, "status 3");
    FAILS(call(instance, "exit", 0, NULL), TIERCE_ERROR_EXIT, "status 0");
    tierce_instance_free(instance);

    OK(tierce_linker_wasi(linker));
    OK(tierce_wasi_dir(wasi, folder, "/", true));
    OK(tierce_instantiate_wasi(linker, module, wasi, NULL, &instance));
    EXPECT(gives(instance, "open", 3) == 0 && gives(instance, "mkdir", 3) == PERM);
    tierce_instance_free(instance);

    OK(tierce_instantiate(linker, module, NULL, &instance));
    EXPECT(gives(instance, "echo", 1) == 0 && gives(instance, "open", 3) == BADF);
    tierce_instance_free(instance);
    tierce_linker_free(linker);
    tierce_wasi_free(wasi);
}

static void wasi_waits(const tierce_module *module) {
    tierce_wasi *wasi = tierce_wasi_new();
    tierce_instance *instance;
    int fds[2];
    EXPECT(pipe(fds) == 0);
    OK(tierce_wasi_fd(wasi, 0, fds[0]));
    FAILS(tierce_wasi_fd(wasi, 3, fds[0]), TIERCE_ERROR_USAGE, "0, 1 and 2");
    FAILS(tierce_wasi_fd(wasi, 0, -1), TIERCE_ERROR_USAGE, "negative");
    close(fds[0]);
    OK(tierce_instantiate_wasi(NULL, module, wasi, NULL, &instance));
    OK(tierce_set_timeout(instance, 20000));
    FAILS(call(instance, "echo", 1, NULL), TIERCE_TRAP_TIMED_OUT, "");
    close(fds[1]);
    tierce_instance_free(instance);
    tierce_wasi_free(wasi);
}

int main(int argc, char **argv) {
    tierce_config *config = tierce_config_new();
    tierce_module *command;
    EXPECT(argc == 2);
    lists();
    plugin(NULL);
    OK(tierce_config_tier(config, TIERCE_TIER_BASELINE));
    OK(tierce_config_guard_region(config));
    plugin(config);
    linking();
    linking_in_a_start_function();
    limits_hold_from_the_start();
    OK(tierce_config_interruptible(config));
    command = compile(config, COMMAND);
    wasi_grants(command, argv[1]);
    wasi_waits(command);
    tierce_module_free(command);
    tierce_config_free(config);
    puts("passed");
    return 0;
}
