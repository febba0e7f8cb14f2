/* Tierce: a sandboxed, tiered JIT virtual machine.
 *
 * Errors.    A function that can fail returns a tierce_error, or NULL for success, and writes its last
 *            arguments only on success. NULL in place of a handle or a name is such an error.
 * Ownership. Whatever a function makes is the caller's, to be given to the matching _free, which accepts
 *            NULL. Handles may be freed in any order. Arguments are only borrowed.
 * Threads.   Modules, functions, references, interrupts and finished configs and linkers may be shared.
 *            One thread at a time may use an instance, or instances that are linked. A program may fork only after
 *            tierce_set_max_threads.
 * Callbacks. They must return: no longjmp or exception may leave one. They run in the host's floating-point mode,
 *            and the program in the standard one.
 * Processes. After fork(), the child may use every handle but an instance that another thread was using. No thread
 *            of Tierce's outlasts the handles, and dlclose leaves the library mapped.
 * Versions.  A later one may add functions, constants, and fields at the end of tierce_frame and
 *            tierce_extern. Nothing else changes, so expect kinds and types that are not listed here.
 */
#ifndef TIERCE_H
#define TIERCE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct tierce_config tierce_config;       /* settings for modules */
typedef struct tierce_module tierce_module;       /* a checked program, with its native code */
typedef struct tierce_func tierce_func;           /* a procedure of a module */
typedef struct tierce_linker tierce_linker;       /* host functions by name */
typedef struct tierce_instance tierce_instance;   /* a module's globals, M and heap */
typedef struct tierce_ref tierce_ref;             /* a block, a struct or a host object, kept alive */
typedef struct tierce_suspended tierce_suspended; /* a call that waits for fuel */
typedef struct tierce_interrupt tierce_interrupt; /* stops an instance from any thread */
typedef struct tierce_externs tierce_externs;     /* a WebAssembly module's imports, or its exports */
typedef struct tierce_wasi tierce_wasi;           /* what a WebAssembly program may use of the system */
typedef struct tierce_error tierce_error;

/* ---- Errors ---- */

/* Every kind from 16 on is a trap. */
enum {
    TIERCE_ERROR_PROGRAM = 1, /* the source has errors */
    TIERCE_ERROR_LINK = 2,    /* an extern or an import is missing or mistyped */
    TIERCE_ERROR_USAGE = 3,   /* the request does not fit the program */
    TIERCE_ERROR_IO = 4,      /* a stream failed, or the system refused a resource */
    TIERCE_ERROR_OTHER = 5,
    TIERCE_ERROR_EXIT = 6,    /* the program called WASI's proc_exit; tierce_error_code is its status, even 0 */
    TIERCE_TRAP_DIVISION_BY_ZERO = 16,
    TIERCE_TRAP_OUT_OF_BOUNDS = 17,
    TIERCE_TRAP_NULL_REFERENCE = 18,
    TIERCE_TRAP_USE_AFTER_FREE = 19,
    TIERCE_TRAP_NEGATIVE_LENGTH = 20,
    TIERCE_TRAP_ASSERTION_FAILED = 21,
    TIERCE_TRAP_LOCK_MISUSE = 22,
    TIERCE_TRAP_DEADLOCK = 23,
    TIERCE_TRAP_STACK_OVERFLOW = 24,
    TIERCE_TRAP_OUT_OF_MEMORY = 25,
    TIERCE_TRAP_OUT_OF_FUEL = 26,
    TIERCE_TRAP_TIMED_OUT = 27,
    TIERCE_TRAP_INTERRUPTED = 28,
    TIERCE_TRAP_TOO_MANY_THREADS = 29,
    TIERCE_TRAP_HOST = 30, /* a host function failed */
    TIERCE_TRAP_WRONG_TYPE = 31,
    TIERCE_TRAP_UNCAUGHT_EXCEPTION = 32,
    TIERCE_TRAP_INTEGER_OVERFLOW = 33,
    TIERCE_TRAP_INVALID_CONVERSION = 34,
    TIERCE_TRAP_UNREACHABLE = 35,
    TIERCE_TRAP_TABLE_OUT_OF_BOUNDS = 36,
    TIERCE_TRAP_UNINITIALIZED_ELEMENT = 37, /* call_indirect found null */
    TIERCE_TRAP_INDIRECT_CALL_TYPE = 38,    /* call_indirect found a function of another type */
    TIERCE_TRAP_FUNCTION_TOO_LARGE = 39
};

/* A place in the source. Only Tierce makes one, and it lasts as long as its error. */
typedef struct tierce_frame {
    const char *procedure; /* empty for an error in the source */
    const char *file;
    uint32_t line, column; /* in WebAssembly without DWARF, the byte offset and 0 */
} tierce_frame;

/* An error for a host function to return. The code is the host's own. */
tierce_error *tierce_error_new(int64_t code, const char *message);
/* One of the constants above; 0 for NULL. */
int tierce_error_kind(const tierce_error *error);
/* The whole report, which lasts as long as the error. */
const char *tierce_error_message(const tierce_error *error);
/* The code that was given to tierce_error_new, or an exit status; otherwise 0. */
int64_t tierce_error_code(const tierce_error *error);
/* A trap's call stack from the innermost frame, or the place of each error in the source. NULL past the end. */
const tierce_frame *tierce_error_frame(const tierce_error *error, size_t index);
void tierce_error_free(tierce_error *error);

/* ---- Values ---- */

enum {
    TIERCE_NONE = 0, /* no result */
    TIERCE_INT = 1,
    TIERCE_FLOAT = 2,
    TIERCE_BYTES = 3, /* contents for a new [byte]; it only goes in, as every block comes out as a TIERCE_REF */
    TIERCE_REF = 4,   /* it knows its object's type, so it fits both that and `any` */
    TIERCE_FUNC = 5,
    TIERCE_NULL = 6,
    TIERCE_I32 = 7,
    TIERCE_F32 = 8
};

/* Hosts make arrays of these, so the size is fixed for good: a new kind will fit in the union, or be a handle. */
typedef struct tierce_value {
    int kind;
    union {
        int64_t i;
        double f;
        struct { const void *data; size_t length; } bytes;
        tierce_ref *ref;
        tierce_func *func;
        int32_t i32;
        float f32;
    } of;
} tierce_value;

static inline tierce_value tierce_int(int64_t i) {
    tierce_value value = {TIERCE_INT, {0}};
    value.of.i = i;
    return value;
}

static inline tierce_value tierce_float(double f) {
    tierce_value value = {TIERCE_FLOAT, {0}};
    value.of.f = f;
    return value;
}

static inline tierce_value tierce_i32(int32_t i) {
    tierce_value value = {TIERCE_I32, {0}};
    value.of.i32 = i;
    return value;
}

static inline tierce_value tierce_f32(float f) {
    tierce_value value = {TIERCE_F32, {0}};
    value.of.f32 = f;
    return value;
}

static inline tierce_value tierce_bytes(const void *data, size_t length) {
    tierce_value value = {TIERCE_BYTES, {0}};
    value.of.bytes.data = data;
    value.of.bytes.length = length;
    return value;
}

/* Makes `copy` a value that owns a reference or a function of its own. */
tierce_error *tierce_value_copy(const tierce_value *value, tierce_value *copy);
/* Frees the reference or the function in a value, if it has one, and leaves TIERCE_NONE. */
void tierce_value_free(tierce_value *value);

/* ---- Exceptions ---- */

/* An error by which a host function throws a reference, bytes or null. Its kind is TIERCE_TRAP_UNCAUGHT_EXCEPTION.
 * The guest can catch any error of that kind that a host function returns, so one from a nested call of the same
 * instance is passed on by returning it. */
tierce_error *tierce_throw(const tierce_value *value);
/* What an uncaught exception threw. It fails for any other error. */
tierce_error *tierce_error_thrown(const tierce_error *error, tierce_value *value);

/* ---- Modules ---- */

enum { TIERCE_TIER_AUTO = 0, TIERCE_TIER_INTERPRETER = 1, TIERCE_TIER_BASELINE = 2, TIERCE_TIER_OPTIMISED = 3 };

tierce_config *tierce_config_new(void);
/* Runs all code in one tier. */
tierce_error *tierce_config_tier(tierce_config *config, int tier);
/* Meters fuel, and gives each instance this much: a call takes one unit, and so does a loop iteration. */
tierce_error *tierce_config_fuel(tierce_config *config, uint64_t units);
/* Makes code that a timeout or an interrupt can stop. */
tierce_error *tierce_config_interruptible(tierce_config *config);
/* The limits that each instance starts with, which also hold while a WebAssembly module is instantiated. See
 * tierce_set_timeout and tierce_set_max_heap. A timeout makes the code interruptible. */
tierce_error *tierce_config_timeout(tierce_config *config, uint64_t microseconds);
tierce_error *tierce_config_max_heap(tierce_config *config, size_t bytes);
/* Has native code reach WebAssembly's linear memory without checking each access, which is quicker. Each memory then
 * reserves over 4 GiB of address space, and the process gets a handler for SIGSEGV and SIGBUS. That passes every fault
 * but a guest's on to the handler that was there before. Programs behave the same either way. */
tierce_error *tierce_config_guard_region(tierce_config *config);
/* The size of M, in cells of 8 bytes. */
tierce_error *tierce_config_memory_cells(tierce_config *config, uint64_t cells);
/* Limits each instance's heap, M, stacks and threads together. M and the stacks count at their full size, so M
 * shrinks to half of the limit unless its size is set, and the stack limit to a sixteenth. */
tierce_error *tierce_config_max_memory(tierce_config *config, size_t bytes);
/* Evaluates the functional language by need. */
tierce_error *tierce_config_lazy(tierce_config *config);
/* Lets a program import any file that the process can read. An import is looked for beside the importing file, and
 * then in each folder that has been given here. `folder` may be NULL. */
tierce_error *tierce_config_allow_imports(tierce_config *config, const char *folder);
/* Supplies the text of a file that a program may import by this name. It needs no tierce_config_allow_imports. */
tierce_error *tierce_config_supply_file(tierce_config *config, const char *name, const char *source, size_t length);
void tierce_config_free(tierce_config *config);

/* Reads and checks source text or a WebAssembly binary; messages call it `name`, whose extension tells the language.
 * The config may be NULL. */
tierce_error *tierce_compile(const tierce_config *config, const char *name, const char *source, size_t length,
                             tierce_module **module);
/* Compiles every procedure for a tier now. */
tierce_error *tierce_module_compile_ahead(const tierce_module *module, int tier);
/* Looks a procedure up once, for calls in any of the module's instances. */
tierce_error *tierce_module_func(const tierce_module *module, const char *name, tierce_func **func);
void tierce_module_free(tierce_module *module);

/* The tier in which the next call starts. */
tierce_error *tierce_func_tier(const tierce_func *func, int *tier);
tierce_error *tierce_func_result_count(const tierce_func *func, size_t *count);
void tierce_func_free(tierce_func *func);

/* ---- Host functions ---- */

/* The arguments fit the signature, and last until the function returns. It may use the instance and call it
 * again, also by way of another instance, but not free it. Tierce takes over the error, and a reference or function
 * in `result`, which may be one of the arguments. Bytes in `result` are copied after the return, so they cannot be a
 * local array. To return anything but NULL or a live error is a failure too. If the signature has several results,
 * `result` is an array with a value for each, and one handle may stand in more than one of them. */
typedef tierce_error *(*tierce_host_func)(void *env, tierce_instance *instance, const tierce_value *args,
                                          size_t count, tierce_value *result);

tierce_linker *tierce_linker_new(void);
/* Supplies `extern fn name`. The signature is spelt as in the language: "fn(int, [byte]) -> float".
 * `env` must outlast the instances that are made with the linker. */
tierce_error *tierce_linker_func(tierce_linker *linker, const char *name, const char *signature,
                                 tierce_host_func func, void *env);
/* Likewise, for a function that is given NULL as its instance, and so runs while the program's other threads do. */
tierce_error *tierce_linker_parallel_func(tierce_linker *linker, const char *name, const char *signature,
                                          tierce_host_func func, void *env);
void tierce_linker_free(tierce_linker *linker);

/* ---- Instances and calls ---- */

/* The linker may be NULL. `data` is the host's own. */
tierce_error *tierce_instantiate(const tierce_linker *linker, const tierce_module *module, void *data,
                                 tierce_instance **instance);
void *tierce_instance_data(const tierce_instance *instance);
/* Like tierce_module_func. In WebAssembly the function stays this instance's, wherever it is passed. */
tierce_error *tierce_instance_func(tierce_instance *instance, const char *name, tierce_func **func);
void tierce_instance_free(tierce_instance *instance);

/* `result` may be NULL. If it is not, a procedure with several results is refused. After any error the instance can
 * be called again. */
tierce_error *tierce_call(tierce_instance *instance, const char *name, const tierce_value *args, size_t count,
                          tierce_value *result);
tierce_error *tierce_call_func(tierce_instance *instance, const tierce_func *func, const tierce_value *args,
                               size_t count, tierce_value *result);

/* Like tierce_call_func, but where the fuel runs out the call waits in `*suspended`; that is NULL once there is
 * a result. Meanwhile the instance can only be read. */
tierce_error *tierce_start(tierce_instance *instance, const tierce_func *func, const tierce_value *args,
                           size_t count, tierce_value *result, tierce_suspended **suspended);
/* Adds fuel and goes on. It takes `*suspended` over, and leaves the next one there, or NULL. */
tierce_error *tierce_resume(tierce_instance *instance, uint64_t fuel, tierce_value *result,
                            tierce_suspended **suspended);

/* Like the three above, for any number of results. `results` is NULL, or an array of `capacity` values. A procedure
 * with more results is refused, and does not run. Values beyond its results become TIERCE_NONE. */
tierce_error *tierce_call_results(tierce_instance *instance, const tierce_func *func, const tierce_value *args,
                                  size_t count, tierce_value *results, size_t capacity);
tierce_error *tierce_start_results(tierce_instance *instance, const tierce_func *func, const tierce_value *args,
                                   size_t count, tierce_value *results, size_t capacity,
                                   tierce_suspended **suspended);
/* If it is refused for its capacity, the call stays in `*suspended`. */
tierce_error *tierce_resume_results(tierce_instance *instance, uint64_t fuel, tierce_value *results, size_t capacity,
                                    tierce_suspended **suspended);

/* Gives the call up. */
void tierce_suspended_free(tierce_suspended *suspended);

/* Each gives the number of bytes that it moved, or -1 for a failure; a reader gives 0 at the end. They must not
 * use the instance. By default, output goes to standard output and there is no input. */
typedef ptrdiff_t (*tierce_writer)(void *env, const void *bytes, size_t length);
typedef ptrdiff_t (*tierce_reader)(void *env, void *bytes, size_t capacity);
tierce_error *tierce_set_output(tierce_instance *instance, tierce_writer writer, void *env);
tierce_error *tierce_set_input(tierce_instance *instance, tierce_reader reader, void *env);

/* ---- Limits ---- */

/* These two need tierce_config_fuel. */
tierce_error *tierce_set_fuel(tierce_instance *instance, uint64_t units);
tierce_error *tierce_get_fuel(tierce_instance *instance, uint64_t *units);
/* For each call; 0 is no limit. It needs tierce_config_interruptible. */
tierce_error *tierce_set_timeout(tierce_instance *instance, uint64_t microseconds);
/* By default 1 GiB and 64 MiB. */
tierce_error *tierce_set_max_heap(tierce_instance *instance, size_t bytes);
tierce_error *tierce_set_max_stack(tierce_instance *instance, size_t bytes);
/* How many forked threads may be alive at a time; by default none. Host functions and streams are then called on
 * those threads too. One from tierce_linker_func runs while all other threads stand still, until it returns or
 * calls the guest. */
tierce_error *tierce_set_max_threads(tierce_instance *instance, size_t count);

/* It needs tierce_config_interruptible, and may outlast the instance. */
tierce_error *tierce_interrupt_new(tierce_instance *instance, tierce_interrupt **interrupt);
/* Stops the running call or else the next one. It takes a lock, so it is not for signal handlers. */
void tierce_interrupt_raise(const tierce_interrupt *interrupt);
/* Forgets an interrupt that came too late. */
tierce_error *tierce_clear_interrupt(tierce_instance *instance);
void tierce_interrupt_free(tierce_interrupt *interrupt);

/* ---- Data ---- */

tierce_error *tierce_get_global(tierce_instance *instance, const char *name, tierce_value *value);
tierce_error *tierce_set_global(tierce_instance *instance, const char *name, const tierce_value *value);

/* Zeroed objects. `cell` is the type of a cell: "int", "byte", "[float]", "Point". */
tierce_error *tierce_new_block(tierce_instance *instance, const char *cell, size_t length, tierce_value *block);
tierce_error *tierce_new_struct(tierce_instance *instance, const char *name, tierce_value *object);

/* An object of the host's own, which the guest holds as an `any`. `type` is any name by which the host knows it again.
 * `bytes` count against the heap limit. `destroy` may be NULL. Unless this function fails, it is called once with the
 * pointer: when the instance is freed, or by the collection that finds nothing holding the object. It must not use the
 * instance. */
typedef void (*tierce_destructor)(void *pointer);
tierce_error *tierce_new_host_object(tierce_instance *instance, const char *type, void *pointer, size_t bytes,
                                     tierce_destructor destroy, tierce_value *object);
/* Its pointer. Any other object, or one with another `type`, gives TIERCE_TRAP_WRONG_TYPE. */
tierce_error *tierce_get_host_object(tierce_instance *instance, const tierce_ref *object, const char *type,
                                     void **pointer);
/* Whether an object has this type: "Point", "[int]", or the `type` of a host object. */
tierce_error *tierce_is(tierce_instance *instance, const tierce_ref *object, const char *type, bool *answer);

tierce_error *tierce_get_length(tierce_instance *instance, const tierce_ref *block, size_t *length);
tierce_error *tierce_get_cell(tierce_instance *instance, const tierce_ref *block, size_t index, tierce_value *value);
tierce_error *tierce_set_cell(tierce_instance *instance, const tierce_ref *block, size_t index,
                              const tierce_value *value);
tierce_error *tierce_get_field(tierce_instance *instance, const tierce_ref *object, const char *name,
                               tierce_value *value);
tierce_error *tierce_set_field(tierce_instance *instance, const tierce_ref *object, const char *name,
                               const tierce_value *value);

/* The cells of a block of numbers in place. `kind` names them: TIERCE_INT, TIERCE_FLOAT, TIERCE_I32, TIERCE_F32 or
 * TIERCE_BYTES. They may be written if `write` is set. The pointer is good until the reference is freed or guest code
 * runs. */
tierce_error *tierce_get_cells(tierce_instance *instance, const tierce_ref *block, int kind, bool write,
                               void **cells, size_t *length);
/* M in place, likewise. It is empty if the program never mentions it. */
tierce_error *tierce_get_memory(tierce_instance *instance, bool write, int64_t **cells, size_t *length);

tierce_error *tierce_collect_garbage(tierce_instance *instance);
/* The bytes that count against the heap limit. */
tierce_error *tierce_get_heap_bytes(tierce_instance *instance, size_t *bytes);

/* ---- WebAssembly ---- */

/* A module is compiled, instantiated, called and limited like any other. Functions, globals, tables and tags go by the
 * names of their exports; a global, table or tag that is only imported goes by "module.name". tierce_instantiate runs the
 * start function, so a host function may be given the instance before that returns. */

/* The types of values, and the kinds of tierce_value that they take. Each of the last three takes TIERCE_NULL too. */
enum {
    TIERCE_WASM_I32 = 1,       /* TIERCE_I32 */
    TIERCE_WASM_I64 = 2,       /* TIERCE_INT */
    TIERCE_WASM_F32 = 3,       /* TIERCE_F32 */
    TIERCE_WASM_F64 = 4,       /* TIERCE_FLOAT */
    TIERCE_WASM_FUNCREF = 5,   /* TIERCE_FUNC */
    TIERCE_WASM_EXTERNREF = 6, /* TIERCE_REF, from tierce_new_host_object */
    TIERCE_WASM_EXNREF = 7     /* TIERCE_REF */
};

enum {
    TIERCE_EXTERN_FUNC = 1,
    TIERCE_EXTERN_TABLE = 2,
    TIERCE_EXTERN_MEMORY = 3,
    TIERCE_EXTERN_GLOBAL = 4,
    TIERCE_EXTERN_TAG = 5
};

/* In place of a largest size. */
enum { TIERCE_NO_MAX = -1 };

/* An import or an export. Only Tierce makes one, and it lasts as long as its list. What does not apply is 0. */
typedef struct tierce_extern {
    const char *module, *name; /* each ends with a zero byte, and may hold others; an export's module is empty */
    size_t module_length, name_length;
    const char *type; /* in words: "fn(i32) -> i64", "table 1 8 funcref", "memory 1", "global mut i32", "tag(i32)" */
    const int *params, *results; /* the types of a function or a tag */
    size_t param_count, result_count;
    int64_t min, max; /* the size of a table in elements, or of a memory in pages of 64 KiB */
    int kind;         /* TIERCE_EXTERN_FUNC, and so on */
    int value_type;   /* of a global, or of a table's elements */
    bool is_mutable;
} tierce_extern;

/* In the module's own order. A module in another language has none. */
tierce_error *tierce_module_imports(const tierce_module *module, tierce_externs **imports);
tierce_error *tierce_module_exports(const tierce_module *module, tierce_externs **exports);
/* NULL past the end. */
const tierce_extern *tierce_externs_get(const tierce_externs *list, size_t index);
void tierce_externs_free(tierce_externs *list);

/* Each supplies an import, in place of any earlier one with that module and name. A signature is spelt like a
 * tierce_extern's type: "fn(i32, externref) -> (i64, f64)". A memory, table, global or tag is made when an instance
 * first imports it, and the instances that are linked with that one share it. */
tierce_error *tierce_linker_wasm_func(tierce_linker *linker, const char *module, const char *name,
                                      const char *signature, tierce_host_func func, void *env);
tierce_error *tierce_linker_wasm_memory(tierce_linker *linker, const char *module, const char *name, int64_t min,
                                        int64_t max);
tierce_error *tierce_linker_wasm_table(tierce_linker *linker, const char *module, const char *name, int type,
                                       int64_t min, int64_t max);
tierce_error *tierce_linker_wasm_global(tierce_linker *linker, const char *module, const char *name, int type,
                                        bool is_mutable, const tierce_value *value);
tierce_error *tierce_linker_wasm_tag(tierce_linker *linker, const char *module, const char *name, const int *types,
                                     size_t count);

/* Offers an instance's exports as the module `name`, to the instances that are linked with it later. */
tierce_error *tierce_register(tierce_instance *instance, const char *name);
/* Makes an instance that is linked with `other`. They share references, limits, fuel, WASI and the host's data, and all
 * last until the last of them is freed. A host function is given the one that imported it. The linker may be NULL. */
tierce_error *tierce_instantiate_linked(const tierce_linker *linker, const tierce_module *module,
                                        tierce_instance *other, tierce_instance **instance);

/* The instance's linear memory in place, exported or not; it is empty if there is none. It may be written if `write` is
 * set. It never moves, but its length may have grown once guest code has run. */
tierce_error *tierce_get_linear_memory(tierce_instance *instance, bool write, uint8_t **bytes, size_t *length);
/* The part of it that the guest has named by an address and a length, or TIERCE_TRAP_OUT_OF_BOUNDS. */
tierce_error *tierce_get_linear_slice(tierce_instance *instance, bool write, int32_t address, int32_t length,
                                      uint8_t **bytes);
/* Where memory.grow or table.grow would give -1, these give TIERCE_TRAP_OUT_OF_MEMORY. `old_size` may be NULL. */
tierce_error *tierce_grow_linear_memory(tierce_instance *instance, uint32_t pages, uint32_t *old_size);
tierce_error *tierce_grow_table(tierce_instance *instance, const char *name, uint32_t count, const tierce_value *value,
                                uint32_t *old_size);

tierce_error *tierce_get_table_size(tierce_instance *instance, const char *name, uint32_t *size);
tierce_error *tierce_get_table_element(tierce_instance *instance, const char *name, uint32_t index,
                                       tierce_value *value);
tierce_error *tierce_set_table_element(tierce_instance *instance, const char *name, uint32_t index,
                                       const tierce_value *value);

/* An exception with a tag, for tierce_throw. */
tierce_error *tierce_new_exception(tierce_instance *instance, const char *tag, const tierce_value *values, size_t count,
                                   tierce_value *exception);
/* The values of one that tierce_error_thrown gave. `count` must be the tag's. Another tag gives TIERCE_TRAP_WRONG_TYPE. */
tierce_error *tierce_get_exception(tierce_instance *instance, const tierce_ref *exception, const char *tag,
                                   tierce_value *values, size_t count);

/* ---- WASI preview 1 ---- */

/* It grants only clocks and random numbers: the input is empty, and output is dropped. */
tierce_wasi *tierce_wasi_new(void);
/* Adds arguments. By custom, the first is the program's name. */
tierce_error *tierce_wasi_args(tierce_wasi *wasi, const char *const *args, size_t count);
tierce_error *tierce_wasi_env(tierce_wasi *wasi, const char *name, const char *value);
/* Grants the folder `host`, which the guest knows as `guest`. No path or link leads out of it. A read-only folder cannot
 * lie inside a writable one. */
tierce_error *tierce_wasi_dir(tierce_wasi *wasi, const char *host, const char *guest, bool read_only);
/* Grants the process's three standard streams. They bypass the buffers of stdio.h. */
tierce_error *tierce_wasi_inherit_stdio(tierce_wasi *wasi);
/* Makes a duplicate of `fd` the guest's stream 0, 1 or 2. A timeout or an interrupt ends a wait for it, as it does a
 * sleep. A write to a pipe that has no reader raises SIGPIPE, like the host's own. */
tierce_error *tierce_wasi_fd(tierce_wasi *wasi, int stream, int fd);
/* Gives stream 0 to a reader, or stream 1 or 2 to a writer. Nothing ends their waits. If one fails, the guest gets an
 * error number. */
tierce_error *tierce_wasi_input(tierce_wasi *wasi, tierce_reader reader, void *env);
tierce_error *tierce_wasi_output(tierce_wasi *wasi, int stream, tierce_writer writer, void *env);
/* How many descriptors the guest may have at a time; by default 1024. */
tierce_error *tierce_wasi_max_descriptors(tierce_wasi *wasi, size_t count);
void tierce_wasi_free(tierce_wasi *wasi);

/* Supplies WASI's functions. An instance from tierce_instantiate is granted nothing. */
tierce_error *tierce_linker_wasi(tierce_linker *linker);
/* Like tierce_instantiate, but all that `wasi` grants moves to the instance, even if it then fails. `wasi` is left as
 * new, and must still be freed. A linker that is NULL supplies WASI's functions alone. */
tierce_error *tierce_instantiate_wasi(const tierce_linker *linker, const tierce_module *module, tierce_wasi *wasi,
                                      void *data, tierce_instance **instance);

#ifdef __cplusplus
}
#endif

#endif
