/* zmemd: reads the options and runs the server. */
#include <stdio.h>
#include <stdlib.h>

#include "server/server.h"
#include "zmalloc/zmalloc.h"

/* Removes a flag from the command line. Returns whether it was there. */
static bool take_flag(int *argc, char **argv, const char *flag)
{
    int kept = 1;
    for (int i = 1; i < *argc; i++) {
        if (strcmp(argv[i], flag) != 0)
            argv[kept++] = argv[i];
    }
    bool found = kept < *argc;
    *argc = kept;
    return found;
}

static int fail(const char *error)
{
    fprintf(stderr, "zmemd: %s\n", error);
    return EXIT_FAILURE;
}

int main(int argc, char **argv)
{
    if (take_flag(&argc, argv, "--help") || take_flag(&argc, argv, "-h")) {
        config_print_help(stdout);
        return EXIT_SUCCESS;
    }
    if (take_flag(&argc, argv, "--version") || take_flag(&argc, argv, "-v")) {
        puts("zmemd " PACKAGE_VERSION " (" ZMALLOC_LIB ")");
        return EXIT_SUCCESS;
    }
    bool only_check = take_flag(&argc, argv, "--check-config");

    log_open();
    char error[CONFIG_ERROR_SIZE];
    struct config *config = config_load(argc, argv, error);
    if (!config)
        return fail(error);
    if (only_check) {
        config_print(config, stdout);
        config_free(config);
        return EXIT_SUCCESS;
    }
    return server_run(config, argc, argv, error) ? EXIT_SUCCESS : fail(error);
}
