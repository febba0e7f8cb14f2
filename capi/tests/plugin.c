/* A plug-in that frees its module as it is unloaded, when the loader's lock is taken; and the host that loads it. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#ifdef PLUGIN
#include "tierce.h"

static tierce_module *module;
static tierce_instance *instance;

/* It starts the watchdog and a compiler thread. */
int start(void) {
    const char *source = "global n = 0; fn count() { for (i = 0; i < 200000; i++) n ^= i; }";
    tierce_config *config = tierce_config_new();
    int failed = tierce_config_interruptible(config) ||
                 tierce_compile(config, "test.tir", source, strlen(source), &module) ||
                 tierce_instantiate(NULL, module, NULL, &instance) || tierce_set_timeout(instance, 100000000) ||
                 tierce_call(instance, "count", NULL, 0, NULL);
    tierce_config_free(config);
    return failed;
}

static void stop(void) {
    tierce_instance_free(instance);
    tierce_module_free(module);
}

__attribute__((destructor)) static void end(void) {
    stop();
    /* These threads cannot even start. */
    if (start()) return;
    stop();
    puts("freed");
}
#else
int main(int count, char **args) {
    void *plugin = count == 2 ? dlopen(args[1], RTLD_NOW) : NULL;
    int (*start)(void);
    if (!plugin) return 1;
    alarm(120);
    *(void **)&start = dlsym(plugin, "start");
    if (start() || dlclose(plugin)) return 1;
    puts("unloaded");
    return 0;
}
#endif
