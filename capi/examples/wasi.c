/* Runs a WebAssembly command on WASI. It may read the current folder, and has ten seconds.
 *
 * usage: wasi MODULE [ARGS...] */
#include <stdio.h>
#include <stdlib.h>

#include "tierce.h"

static void check(tierce_error *error) {
    if (tierce_error_kind(error) == TIERCE_ERROR_EXIT) exit((int)tierce_error_code(error));
    if (error) {
        fprintf(stderr, "%s\n", tierce_error_message(error));
        exit(1);
    }
}

static tierce_module *load(const tierce_config *config, const char *path) {
    FILE *file = fopen(path, "rb");
    long length = file && fseek(file, 0, SEEK_END) == 0 ? ftell(file) : -1;
    char *bytes = length < 0 ? NULL : malloc((size_t)length + 1);
    tierce_module *module;
    if (!bytes || fseek(file, 0, SEEK_SET) != 0 || fread(bytes, 1, (size_t)length, file) != (size_t)length) {
        perror(path);
        exit(1);
    }
    fclose(file);
    check(tierce_compile(config, path, bytes, (size_t)length, &module));
    free(bytes);
    return module;
}

int main(int argc, char **argv) {
    if (argc < 2) {
        fputs("usage: wasi MODULE [ARGS...]\n", stderr);
        return 2;
    }
    tierce_config *config = tierce_config_new();
    check(tierce_config_timeout(config, 10 * 1000 * 1000));
    tierce_module *module = load(config, argv[1]);

    tierce_wasi *wasi = tierce_wasi_new();
    check(tierce_wasi_args(wasi, (const char *const *)argv + 1, (size_t)argc - 1));
    check(tierce_wasi_inherit_stdio(wasi));
    check(tierce_wasi_dir(wasi, ".", ".", true));

    tierce_instance *instance;
    check(tierce_instantiate_wasi(NULL, module, wasi, NULL, &instance));
    check(tierce_call(instance, "_start", NULL, 0, NULL));

    tierce_instance_free(instance);
    tierce_wasi_free(wasi);
    tierce_module_free(module);
    tierce_config_free(config);
    return 0;
}
