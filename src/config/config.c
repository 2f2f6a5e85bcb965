#include "config/config.h"

#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#include "config/sources.h"
#include "config/types.h"

/* For a value that came from the table or from another config, and so is known to be good. */
static void set_known_good(const struct option_row *option, struct config *config,
                           struct slice value)
{
    char cause[CONFIG_ERROR_SIZE];
    if (!option_set(option, config, value, cause)) {
        log_write(LEVEL_WARNING, "cannot set %s to a value it had: %s", option->name, cause);
        abort();
    }
}

static void replace_text(char **field, const char *text)
{
    zfree(*field);
    *field = zstrdup(text);
}

struct config *config_create(void)
{
    struct config *config = zcalloc(sizeof *config);
    for (const struct option_row *option = option_table; option->name; option++)
        set_known_good(option, config, slice_of(option->initial));
    config->file = zstrdup("");
    return config;
}

/* Returns whether that changed the value. Going through text spares each type a copy and a compare
 * function of its own. */
static bool copy_option(const struct option_row *option, struct config *to,
                        const struct config *from)
{
    struct buffer before = {0};
    struct buffer after = {0};
    option_format(option, to, &before);
    option_format(option, from, &after);
    if (before.failed || after.failed) {
        log_write(LEVEL_WARNING, "out of memory while copying %s", option->name);
        abort();
    }
    bool differs = !slice_equal(buffer_slice(&before), buffer_slice(&after));
    if (differs)
        set_known_good(option, to, buffer_slice(&after));
    buffer_release(&before);
    buffer_release(&after);
    return differs;
}

struct config *config_copy(const struct config *config)
{
    struct config *copy = config_create();
    for (const struct option_row *option = option_table; option->name; option++)
        copy_option(option, copy, config);
    replace_text(&copy->file, config->file);
    return copy;
}

void config_free(struct config *config)
{
    if (!config)
        return;
    for (const struct option_row *option = option_table; option->name; option++)
        option_clear(option, config);
    zfree(config->file);
    zfree(config);
}

static const char *first_outside_address(const struct address_list *list)
{
    for (size_t i = 0; i < list->count; i++) {
        if (!address_is_loopback(list->items[i]))
            return list->items[i];
    }
    return NULL;
}

bool config_check(const struct config *config, char error[CONFIG_ERROR_SIZE])
{
    const char *outside = first_outside_address(&config->bind);
    if (outside && config->port != 0 && config->protected_mode && !*config->requirepass)
        return config_fail(error,
                           "bind %s lets other machines connect, and there is no password; set "
                           "requirepass, or protected-mode no if the network is trusted",
                           outside);
    if (config->port == 0 && !*config->unixsocket)
        return config_fail(error, "port is 0 and there is no unixsocket; no client could connect");
    if (config->port != 0 && config->port == config->metrics_port)
        return config_fail(error, "port and metrics-port are both %d; they must differ",
                           config->port);
    if (config->appendonly)
        return config_fail(error, "appendonly must be no: zmemd has no append-only file, only "
                                  "snapshots (see save)");
    return true;
}

/* Tools ask for `dir` to find the snapshot, so it must not depend on the working directory. Links
 * are kept: the path stays the one that the user knows. */
static void make_absolute(char **path)
{
    char folder[PATH_MAX];
    char whole[PATH_MAX];
    if (**path == '/' || !getcwd(folder, sizeof folder))
        return;
    const char *rest = strncmp(*path, "./", 2) == 0 ? *path + 2 : *path;
    if (!*rest || strcmp(rest, ".") == 0)
        replace_text(path, folder);
    else if (snprintf(whole, sizeof whole, "%s/%s", folder[1] ? folder : "", rest) < PATH_MAX)
        replace_text(path, whole);
}

static bool read_command_line(struct config *config, int argc, char *const *argv, char *error)
{
    int first_flag = 1;
    if (argc > 1 && argv[1][0] != '-') {
        if (!config_read_file(config, argv[1], error))
            return false;
        replace_text(&config->file, argv[1]);
        make_absolute(&config->file);
        first_flag++;
    }
    if (!config_read_flags(config, argc - first_flag, argv + first_flag, error))
        return false;
    make_absolute(&config->dir);
    return true;
}

/* Returns `config` if it passes config_check(), or frees it. */
static struct config *checked(struct config *config, char *error)
{
    char cause[CONFIG_ERROR_SIZE];
    if (config_check(config, cause))
        return config;
    config_fail(error, "%s%s%s", config->file, *config->file ? ": " : "", cause);
    config_free(config);
    return NULL;
}

struct config *config_load(int argc, char *const *argv, char error[CONFIG_ERROR_SIZE])
{
    struct config *config = config_create();
    if (read_command_line(config, argc, argv, error))
        return checked(config, error);
    config_free(config);
    return NULL;
}

struct config *config_reload(const struct config *running, int argc, char *const *argv,
                             char error[CONFIG_ERROR_SIZE])
{
    struct config *config = config_load(argc, argv, error);
    if (!config)
        return NULL;
    for (const struct option_row *option = option_table; option->name; option++) {
        if (!(option->flags & OPTION_LIVE) && copy_option(option, config, running))
            log_write(LEVEL_WARNING, "%s has changed in the file; that needs a restart",
                      option->name);
    }
    /* The mix is checked too: the new file may drop a password that the old bind needs. */
    return checked(config, error);
}
