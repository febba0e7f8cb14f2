/* Hosts that fork, lock themselves down, switch stacks or change the floating-point mode. The argument names one. */
#define _GNU_SOURCE
#include <dirent.h>
#include <errno.h>
#include <fenv.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <ucontext.h>
#include <unistd.h>

#include "tierce.h"

#define CHECK(condition) ((condition) ? (void)0 : fail(__LINE__, #condition))
#define OK(call) succeed(__LINE__, call)
/* A process that hangs is killed after this many seconds. */
#define PATIENCE 120

static void fail(int line, const char *cause) {
    fprintf(stderr, "process.c:%d: %s\n", line, cause);
    _exit(1);
}

static void succeed(int line, tierce_error *error) {
    if (error) fail(line, tierce_error_message(error));
}

static int kind_of(tierce_error *error) {
    int kind = tierce_error_kind(error);
    tierce_error_free(error);
    return kind;
}

/* What later modules give their instances; 0 leaves it unmetered. */
static uint64_t fuel;

static tierce_module *compile(int tier, const char *source) {
    tierce_config *config = tierce_config_new();
    tierce_module *module;
    OK(tierce_config_tier(config, tier));
    OK(tierce_config_interruptible(config));
    if (fuel) OK(tierce_config_fuel(config, fuel));
    OK(tierce_compile(config, "test.tir", source, strlen(source), &module));
    tierce_config_free(config);
    return module;
}

/* An instance whose `extern fn host()` is this function, if there is one. */
static tierce_instance *instantiate(const tierce_module *module, tierce_host_func host) {
    tierce_linker *linker = tierce_linker_new();
    tierce_instance *instance;
    if (host) OK(tierce_linker_func(linker, "host", "fn()", host, NULL));
    OK(tierce_instantiate(linker, module, NULL, &instance));
    tierce_linker_free(linker);
    return instance;
}

#define HOST_FUNC(name)                                                                            \
    static tierce_error *name##_body(void);                                                        \
    static tierce_error *name(void *env, tierce_instance *instance, const tierce_value *args,      \
                              size_t count, tierce_value *result) {                                \
        (void)env, (void)instance, (void)args, (void)count, (void)result;                          \
        return name##_body();                                                                      \
    }                                                                                              \
    static tierce_error *name##_body(void)

static pid_t start_child(void) {
    pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0) alarm(PATIENCE);
    return child;
}

/* Ends the child, and has the parent check that it got this far. */
static void end_child(pid_t child) {
    int status;
    if (child == 0) _exit(0);
    CHECK(waitpid(child, &status, 0) == child && status == 0);
}

static const char *const SPIN = "fn rest() {} fn spin() { while (true) {} }";

static void time_out(tierce_instance *instance) {
    OK(tierce_set_timeout(instance, 2000));
    CHECK(kind_of(tierce_call(instance, "spin", NULL, 0, NULL)) == TIERCE_TRAP_TIMED_OUT);
}

/* A program whose `work` takes the compiler a while. */
static const char *slow_to_compile(void) {
    static char source[20000];
    char *end = source + sprintf(source, "%s fn work(n) { s = 0; for (i = 0; i < n; i++) if (i < 0) {", SPIN);
    for (int k = 0; k < 60; k++) end += sprintf(end, "if (s %% %d == 1) s += i * %d;", k + 2, k);
    sprintf(end, "} }");
    return source;
}

static void warm_up(tierce_instance *instance) {
    tierce_value count = tierce_int(40000);
    OK(tierce_set_timeout(instance, 0));
    OK(tierce_call(instance, "work", &count, 1, NULL));
}

static void timeouts_fire_after_a_fork(void) {
    tierce_module *module = compile(TIERCE_TIER_AUTO, SPIN);
    tierce_instance *instance = instantiate(module, NULL);
    for (int round = 0; round < 3; round++) {
        /* It leaves an alarm with the parent's watchdog. */
        OK(tierce_set_timeout(instance, 200000));
        kind_of(tierce_call(instance, "rest", NULL, 0, NULL));
        pid_t child = start_child();
        CHECK(kind_of(tierce_call(instance, "spin", NULL, 0, NULL)) == TIERCE_TRAP_TIMED_OUT);
        time_out(instantiate(compile(TIERCE_TIER_AUTO, SPIN), NULL));
        end_child(child);
    }
}

static pid_t forked = -1;

HOST_FUNC(fork_now) {
    forked = start_child();
    return NULL;
}

static void a_fork_within_a_call_keeps_its_timeout(void) {
    const char *source = "extern fn host(); fn f() { host(); while (true) {} }";
    tierce_instance *instance = instantiate(compile(TIERCE_TIER_AUTO, source), fork_now);
    OK(tierce_set_timeout(instance, 200000));
    while (forked < 0) CHECK(kind_of(tierce_call(instance, "f", NULL, 0, NULL)) == TIERCE_TRAP_TIMED_OUT);
    end_child(forked);
}

static void compiling_goes_on_after_a_fork(void) {
    for (int round = 0; round < 4; round++) {
        tierce_module *module = compile(TIERCE_TIER_AUTO, slow_to_compile());
        tierce_instance *instance = instantiate(module, NULL);
        tierce_func *work;
        int tier = TIERCE_TIER_INTERPRETER;
        OK(tierce_module_func(module, "work", &work));
        warm_up(instance);
        pid_t child = start_child();
        while (tier == TIERCE_TIER_INTERPRETER) {
            warm_up(instance);
            OK(tierce_func_tier(work, &tier));
        }
        OK(tierce_module_compile_ahead(module, TIERCE_TIER_OPTIMISED));
        OK(tierce_func_tier(work, &tier));
        CHECK(tier == TIERCE_TIER_OPTIMISED);
        tierce_func_free(work);
        tierce_instance_free(instance);
        tierce_module_free(module);
        end_child(child);
    }
}

static void *keep_busy(void *shared) {
    tierce_instance *instance = instantiate(shared, NULL);
    for (;;) {
        tierce_module *module = compile(TIERCE_TIER_BASELINE, SPIN);
        OK(tierce_module_compile_ahead(module, TIERCE_TIER_BASELINE));
        tierce_module_free(module);
        time_out(instance);
    }
    return NULL;
}

static void forks_find_no_lock_taken(void) {
    tierce_module *module = compile(TIERCE_TIER_AUTO, SPIN);
    pthread_t thread;
    for (int k = 0; k < 2; k++) CHECK(pthread_create(&thread, NULL, keep_busy, module) == 0);
    for (int round = 0; round < 30; round++) {
        pid_t child = start_child();
        if (child == 0) {
            OK(tierce_module_compile_ahead(module, TIERCE_TIER_OPTIMISED));
            time_out(instantiate(module, NULL));
        }
        end_child(child);
    }
}

static void contend(const tierce_module *module, long rounds) {
    tierce_instance *instance = instantiate(module, NULL);
    tierce_value count;
    OK(tierce_set_max_threads(instance, 12));
    while (rounds--) {
        OK(tierce_call(instance, "f", NULL, 0, &count));
        CHECK(count.of.i == 12 * 5 * 200);
    }
}

static void *keep_contending(void *module) {
    contend(module, -1);
    return NULL;
}

static void threads_run_on_both_sides_of_a_fork(void) {
    tierce_module *module = compile(
        TIERCE_TIER_INTERPRETER,
        "lock l; global count = 0;"
        "fn add() { for (i = 0; i < 5; i++) { acquire(l); for (k = 0; k < 200; k++) count++; release(l); } }"
        "fn f() -> int { count = 0; for (i = 0; i < 12; i++) fork add(); join; return count; }");
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, keep_contending, module) == 0);
    for (int round = 0; round < 30; round++) {
        usleep(100 * round);
        pid_t child = start_child();
        if (child == 0) contend(module, 5);
        end_child(child);
    }
}

/* A thread that sets this pauses in its nth allocation from then on. */
static __thread int allocations_to_pause;
static volatile enum { WORKING, PAUSED, DONE } progress;

#ifdef __GLIBC__
void *__libc_malloc(size_t);

void *malloc(size_t size) {
    if (allocations_to_pause && --allocations_to_pause == 0) progress = PAUSED, usleep(5000);
    return __libc_malloc(size);
}
#endif

static int pause_at;

static void *make_instance_slowly(void *module) {
    allocations_to_pause = pause_at;
    instantiate(module, NULL);
    if (progress == WORKING) progress = DONE;
    return NULL;
}

/* Forks during each allocation of a process's first instance. So each round needs a new process. */
static void a_fork_may_meet_the_first_instance(void) {
    tierce_module *module = compile(TIERCE_TIER_INTERPRETER, SPIN);
    for (pause_at = 1; pause_at <= 40; pause_at++) {
        pid_t process = start_child();
        if (process == 0) {
            pthread_t thread;
            CHECK(pthread_create(&thread, NULL, make_instance_slowly, module) == 0);
            while (progress == WORKING) usleep(50);
            pid_t child = start_child();
            if (child == 0) instantiate(module, NULL);
            end_child(child);
        }
        end_child(process);
    }
}

static void timeouts_need_no_executable_memory(void) {
    enum { SET_MDWE = 65, REFUSE_EXEC_GAIN = 1 };
    tierce_module *module = compile(TIERCE_TIER_AUTO, SPIN);
    OK(tierce_module_compile_ahead(module, TIERCE_TIER_OPTIMISED));
    tierce_instance *instance = instantiate(module, NULL);
    time_out(instance);
    /* Linux before 6.3 has no such setting. */
    CHECK(prctl(SET_MDWE, REFUSE_EXEC_GAIN, 0L, 0L, 0L) == 0 || errno == EINVAL);
    for (int round = 0; round < 3; round++) time_out(instance);
}

/* A thread that has been joined may be listed for a moment longer, with the kernel's flag that it is exiting. */
static int count_threads(void) {
    enum { EXITING = 4 };
    DIR *tasks = opendir("/proc/self/task");
    int count = 0;
    for (struct dirent *task; (task = readdir(tasks));) {
        char path[300];
        unsigned flags;
        sprintf(path, "/proc/self/task/%s/stat", task->d_name);
        FILE *stat = task->d_name[0] == '.' ? NULL : fopen(path, "r");
        if (!stat) continue;
        count += fscanf(stat, "%*d (%*[^)]) %*c %*d %*d %*d %*d %*d %u", &flags) == 1 && !(flags & EXITING);
        fclose(stat);
    }
    closedir(tasks);
    return count;
}

static void no_thread_outlasts_the_handles(void) {
    for (int round = 0; round < 4; round++) {
        tierce_module *module = compile(TIERCE_TIER_AUTO, slow_to_compile());
        tierce_instance *instance = instantiate(module, NULL);
        time_out(instance);
        warm_up(instance);
        if (round % 2) tierce_module_free(module);
        tierce_instance_free(instance);
        if (round % 2 == 0) tierce_module_free(module);
        CHECK(count_threads() == 1);
    }
}

static void compile_nested(void) {
    static char source[30000];
    /* The short ones start on the caller's stack. */
    for (int depth = 10; depth <= 10000; depth *= 10) {
        for (int list = 0; list < 2; list++) {
            tierce_module *module;
            int levels = list && depth > 1000 ? 1500 : depth;
            memset(source, list ? '[' : '(', levels);
            source[levels] = '1';
            memset(source + levels + 1, list ? ']' : ')', levels);
            OK(tierce_compile(NULL, "test.tfn", source, 2 * levels + 1, &module));
            tierce_module_free(module);
        }
    }
}

static void *run_fiber(void *stack) {
    static ucontext_t back, fiber;
    CHECK(getcontext(&fiber) == 0);
    fiber.uc_stack = *(stack_t *)stack;
    fiber.uc_link = &back;
    makecontext(&fiber, compile_nested, 0);
    CHECK(swapcontext(&back, &fiber) == 0);
    return NULL;
}

static void nested_terms_compile_on_a_fiber(void) {
    /* It is mapped before the thread's stack, so it lies above that, and seems to have all the room between. */
    enum { GUARD = 64 << 10, SIZE = 256 << 10 };
    char *mapping = mmap(NULL, GUARD + SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    stack_t stack = {.ss_sp = mapping + GUARD, .ss_size = SIZE};
    pthread_t thread;
    CHECK(mprotect(mapping, GUARD, PROT_NONE) == 0);
    CHECK(pthread_create(&thread, NULL, run_fiber, &stack) == 0 && pthread_join(thread, NULL) == 0);
}

static tierce_error *garbage;

HOST_FUNC(return_garbage) { return garbage; }

static void a_callback_may_return_garbage(void) {
    const char *source = "extern fn host(); fn f() { host(); }";
    tierce_instance *instance = instantiate(compile(TIERCE_TIER_AUTO, source), return_garbage);
    void *pointers[] = {(void *)1, (void *)-8, instance, &garbage};
    for (size_t k = 0; k < sizeof pointers / sizeof *pointers; k++) {
        garbage = pointers[k];
        tierce_error *error = tierce_call(instance, "f", NULL, 0, NULL);
        CHECK(strstr(tierce_error_message(error), "`host`: it returned neither NULL nor a tierce_error"));
        CHECK(kind_of(error) == TIERCE_TRAP_HOST);
    }
}

/* A mode that changes results, and traps where the processor can. */
static void upset_float_mode(int rounding) {
    fesetround(rounding);
    feenableexcept(FE_DIVBYZERO | FE_INVALID | FE_OVERFLOW | FE_INEXACT);
#ifdef __x86_64__
    __builtin_ia32_ldmxcsr(__builtin_ia32_stmxcsr() | 0x8040); /* tiny numbers are zero */
#endif
}

/* On x86-64, fegetround asks only the x87 unit. */
static int rounding(void) {
#ifdef __x86_64__
    return __builtin_ia32_stmxcsr() >> 3 & 0xc00;
#else
    return fegetround();
#endif
}

static int expected_rounding;
static char printed[1000];

HOST_FUNC(turn_rounding) {
    CHECK(rounding() == expected_rounding);
    upset_float_mode(expected_rounding = expected_rounding == FE_UPWARD ? FE_DOWNWARD : FE_UPWARD);
    return NULL;
}

static ptrdiff_t keep_printed(void *env, const void *bytes, size_t length) {
    CHECK(!env && rounding() == expected_rounding && strlen(printed) + length < sizeof printed);
    strncat(printed, bytes, length);
    return (ptrdiff_t)length;
}

static ptrdiff_t read_nothing(void *env, void *bytes, size_t capacity) {
    CHECK(!env && bytes && capacity && rounding() == expected_rounding);
    return 0;
}

static void each_side_has_its_own_float_mode(void) {
    const char *source =
        "extern fn host();"
        "fn show(one: float) { print(one / 3.0, 1.0 / 3.0, 0.3, 5e-324 * one > 0.0, one / (one - one)); }"
        "fn aside(one: float) { show(one); host(); show(one); host(); }"
        "fn f(one: float) { show(one); host(); show(one); read_byte(); fork aside(one); join; show(one); }";
    const char *line = "0.3333333333333333 0.3333333333333333 0.3 1 inf\n";
    tierce_value one = tierce_float(1.0);
    fuel = 1000;
    for (int round = 0; round < 12; round++) {
        int tier = 1 + round % 3, is_sliced = round / 3 % 2;
        fesetenv(FE_DFL_ENV);
        expected_rounding = round < 6 ? FE_UPWARD : FE_TONEAREST;
        if (round < 6) upset_float_mode(FE_UPWARD);
        /* A forked thread's change of mode stays with that thread, so `aside` must undo its own. */
        tierce_module *module = compile(tier, source);
        tierce_instance *instance = instantiate(module, turn_rounding);
        tierce_suspended *call = NULL;
        tierce_func *f;
        OK(tierce_module_func(module, "f", &f));
        OK(tierce_set_max_threads(instance, 1));
        OK(tierce_set_output(instance, keep_printed, NULL));
        OK(tierce_set_input(instance, read_nothing, NULL));
        OK(tierce_set_fuel(instance, is_sliced ? 2 : 1000));
        printed[0] = 0;
        OK(tierce_start(instance, f, &one, 1, NULL, &call));
        CHECK(rounding() == expected_rounding && !call == !is_sliced);
        if (call) OK(tierce_resume(instance, 1000, NULL, &call));
        CHECK(rounding() == expected_rounding && strlen(printed) == 5 * strlen(line));
        for (int k = 0; k < 5; k++) CHECK(strncmp(printed + k * strlen(line), line, strlen(line)) == 0);

        printed[0] = 0;
        OK(tierce_call(instance, "show", &one, 1, NULL));
        CHECK(rounding() == expected_rounding && strcmp(printed, line) == 0);
        OK(tierce_set_fuel(instance, 0));
        CHECK(kind_of(tierce_call(instance, "show", &one, 1, NULL)) == TIERCE_TRAP_OUT_OF_FUEL);
        CHECK(rounding() == expected_rounding);
    }
}

static tierce_instance *circle[3];
static long turns, last_turn;

HOST_FUNC(pass_on) {
    return ++turns == last_turn ? NULL : tierce_call(circle[turns % 3], "f", NULL, 0, NULL);
}

static void instances_call_each_other_in_a_circle(void) {
    for (int tier = 1; tier <= 3; tier++) {
        tierce_module *module = compile(tier, "extern fn host(); global ends = 0; fn f() { host(); ends++; }");
        tierce_value ends;
        for (int k = 0; k < 3; k++) {
            circle[k] = instantiate(module, pass_on);
            OK(tierce_set_max_stack(circle[k], 4 << 20));
        }
        turns = 0, last_turn = -1;
        CHECK(kind_of(tierce_call(circle[0], "f", NULL, 0, NULL)) == TIERCE_TRAP_STACK_OVERFLOW);
        turns = 0, last_turn = 30;
        OK(tierce_call(circle[0], "f", NULL, 0, NULL));
        OK(tierce_get_global(circle[0], "ends", &ends));
        CHECK(ends.of.i == 10);
    }
}

static long resident_megabytes(void) {
    long pages;
    FILE *memory = fopen("/proc/self/statm", "r");
    CHECK(fscanf(memory, "%*d %ld", &pages) == 1);
    fclose(memory);
    return pages * sysconf(_SC_PAGESIZE) >> 20;
}

static long page_faults(void) {
    struct rusage usage;
    CHECK(getrusage(RUSAGE_THREAD, &usage) == 0);
    return usage.ru_minflt;
}

static void deep_stacks_are_returned(void) {
    /* Its frames are mostly zeros, which look like stack that was never used. */
    static char source[4000];
    char *end = source + sprintf(source, "fn f(n, zero) -> int { if (n == 0) return 0;");
    for (int k = 0; k < 60; k++) end += sprintf(end, "a%d = n * zero;", k);
    end += sprintf(end, "return f(n - 1, zero) + 1");
    for (int k = 0; k < 60; k++) end += sprintf(end, " + a%d", k);
    sprintf(end, "; }");
    fuel = 1000000;
    for (int tier = 1; tier <= 2; tier++) {
        tierce_module *module = compile(tier, source);
        tierce_instance *instance = instantiate(module, NULL);
        tierce_value args[] = {tierce_int(80000), tierce_int(0)};
        tierce_suspended *call;
        tierce_func *f;
        OK(tierce_module_func(module, "f", &f));
        OK(tierce_module_compile_ahead(module, tier));
        long before = resident_megabytes();
        OK(tierce_call_func(instance, f, args, 2, NULL));
        CHECK(resident_megabytes() < before + 10);
        OK(tierce_set_fuel(instance, 79000));
        OK(tierce_start(instance, f, args, 2, NULL, &call));
        CHECK(resident_megabytes() > before + 20);
        tierce_suspended_free(call);
        CHECK(resident_megabytes() < before + 10);

        /* Stacks of a few megabytes are kept, because mapping them anew takes longer than the call. */
        args[0] = tierce_int(9000);
        OK(tierce_set_fuel(instance, fuel));
        OK(tierce_call_func(instance, f, args, 2, NULL));
        before = page_faults();
        for (int k = 0; k < 10; k++) OK(tierce_call_func(instance, f, args, 2, NULL));
        CHECK(page_faults() < before + 500);
    }
}

int main(int count, char **args) {
    CHECK(count == 2);
    alarm(PATIENCE);
#define CASE(name) \
    if (strcmp(args[1], #name) == 0) name(), puts("passed")
    CASE(timeouts_fire_after_a_fork);
    CASE(a_fork_within_a_call_keeps_its_timeout);
    CASE(compiling_goes_on_after_a_fork);
    CASE(forks_find_no_lock_taken);
    CASE(threads_run_on_both_sides_of_a_fork);
    CASE(a_fork_may_meet_the_first_instance);
    CASE(timeouts_need_no_executable_memory);
    CASE(no_thread_outlasts_the_handles);
    CASE(nested_terms_compile_on_a_fiber);
    CASE(a_callback_may_return_garbage);
    CASE(each_side_has_its_own_float_mode);
    CASE(instances_call_each_other_in_a_circle);
    CASE(deep_stacks_are_returned);
    /* Some cases leave threads of their own running. */
    fflush(stdout);
    _exit(0);
}
