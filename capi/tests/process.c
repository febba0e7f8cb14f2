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

static tierce_module *compile(int tier, const char *source) {
    tierce_config *config = tierce_config_new();
    tierce_module *module;
    OK(tierce_config_tier(config, tier));
    OK(tierce_config_interruptible(config));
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

int main(int count, char **args) {
    CHECK(count == 2);
    alarm(PATIENCE);
#define CASE(name) \
    if (strcmp(args[1], #name) == 0) name(), puts("passed")
    CASE(timeouts_fire_after_a_fork);
    CASE(a_fork_within_a_call_keeps_its_timeout);
    CASE(compiling_goes_on_after_a_fork);
    CASE(forks_find_no_lock_taken);
    CASE(timeouts_need_no_executable_memory);
    CASE(no_thread_outlasts_the_handles);
    CASE(nested_terms_compile_on_a_fiber);
    CASE(a_callback_may_return_garbage);
    /* Some cases leave threads of their own running. */
    fflush(stdout);
    _exit(0);
}
