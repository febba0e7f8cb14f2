/* A host that loads the library which its argument names, uses it on a thread, and unloads it. Then it does what
 * would run the library's code if any were left behind: it waits out a timeout, and forks. */
#define _GNU_SOURCE
#include <assert.h>
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tierce.h"

#define CALL(name) (__extension__(__typeof__(&name)) dlsym(library, #name))

static void *use(void *library) {
    const char *source = "fn f() { for (i = 0; i < 100000; i++) {} }";
    tierce_config *config = CALL(tierce_config_new)();
    tierce_module *module;
    tierce_instance *instance;
    assert(!CALL(tierce_config_interruptible)(config));
    assert(!CALL(tierce_compile)(config, "test.tir", source, strlen(source), &module));
    assert(!CALL(tierce_instantiate)(NULL, module, NULL, &instance));
    assert(!CALL(tierce_set_timeout)(instance, 20000));
    /* On a busy machine it may time out. */
    CALL(tierce_error_free)(CALL(tierce_call)(instance, "f", NULL, 0, NULL));
    CALL(tierce_instance_free)(instance);
    CALL(tierce_module_free)(module);
    CALL(tierce_config_free)(config);
    return NULL;
}

int main(int count, char **args) {
    assert(count == 2);
    for (int round = 0; round < 10; round++) {
        void *library = dlopen(args[1], RTLD_NOW);
        pthread_t thread;
        int status;
        assert(library && pthread_create(&thread, NULL, use, library) == 0 && pthread_join(thread, NULL) == 0);
        assert(dlclose(library) == 0);
        usleep(30000);
        if (fork() == 0) _exit(0);
        assert(wait(&status) > 0 && status == 0);
    }
    puts("passed");
}
