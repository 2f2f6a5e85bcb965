#include "config/sources.h"

#include "config/text.h"
#include "config/types.h"

enum {
    FILE_MAX_MIB = 4 /* ample for options, and stops a read of a snapshot given by mistake */
};

/* One file, or one command line. */
struct source {
    struct config *config;
    const char *dashes; /* what comes before a name here */
    uint64_t seen;      /* a list's first mention replaces what earlier sources set */
    char cause[CONFIG_ERROR_SIZE];
};

static const struct option_row *find(struct source *source, struct slice name)
{
    const struct option_row *option = option_find(name);
    if (option)
        return option;
    char shown[WORD_SHOWN_SIZE];
    const struct option_row *meant = option_suggest(name);
    if (meant)
        config_fail(source->cause, "unknown option %s; did you mean \"%s%s\"?",
                    word_show(shown, name), source->dashes, meant->name);
    else
        config_fail(source->cause, "unknown option %s; zmemd --help lists the options",
                    word_show(shown, name));
    return NULL;
}

static bool apply(struct source *source, const struct option_row *option, const struct words *value)
{
    if (value->count == 0)
        return config_fail(source->cause, "%s%s needs a value: %s", source->dashes, option->name,
                           option_placeholder(option));
    bool add = (option->flags & OPTION_ADDS_UP) && (source->seen & option_bit(option));
    source->seen |= option_bit(option);
    char cause[CONFIG_ERROR_SIZE];
    if (option_apply(option, source->config, value->items, value->count, add, cause))
        return true;

    char shown[WORD_SHOWN_SIZE] = "";
    if (value->count == 1 && !(option->flags & OPTION_SECRET))
        word_show(shown, value->items[0]);
    const char *hint = option->type->hint;
    return config_fail(source->cause, "%s%s%s%s: %s%s%s", source->dashes, option->name,
                       *shown ? " " : "", shown, cause, hint ? "; " : "", hint ? hint : "");
}

static bool ends_name(struct slice rest)
{
    return rest.len == 0 || rest.data[0] == '=' || words_skip_blanks(rest).len < rest.len;
}

/* Takes a name off `rest`, up to a blank or an equals sign. */
static struct slice take_name(struct slice *rest)
{
    struct slice name = {rest->data, 0};
    for (; !ends_name(*rest); *rest = slice_after(*rest, 1))
        name.len++;
    return name;
}

/* Reads what follows a name: a value, with or without "=" before it and a comment after it. */
static const char *split_value(const struct option_row *option, struct slice rest,
                               struct words *value)
{
    struct slice start = words_skip_blanks(rest);
    bool is_text = option->type == &option_text;
    if (slice_starts(start, slice_of("="))) {
        bool blank_before = start.len < rest.len;
        rest = slice_after(start, 1);
        start = words_skip_blanks(rest);
        /* In redis.conf, `requirepass =abc` is the password "=abc". Do not guess. */
        if (is_text && blank_before && start.len == rest.len)
            return "quote a value that starts with \"=\", or put a space after the \"=\"";
    }
    if (is_text && slice_starts(start, slice_of("#")))
        return "there is only a comment; quote a value that starts with \"#\"";
    return words_split(value, start, true);
}

static bool read_line(struct source *source, struct slice line)
{
    line = words_skip_blanks(line);
    if (line.len == 0 || line.data[0] == '#')
        return true;
    const struct option_row *option = find(source, take_name(&line));
    if (!option)
        return false;
    if (option->flags & OPTION_FLAG_ONLY)
        return config_fail(source->cause, "%s is for one start only; give it as the flag --%s",
                           option->name, option->name);
    struct words value = {0};
    const char *problem = split_value(option, line, &value);
    bool ok = problem ? config_fail(source->cause, "%s: %s", option->name, problem)
                      : apply(source, option, &value);
    words_release(&value);
    return ok;
}

/* The number of the line that `text` ends on. */
static size_t last_line_number(struct slice text)
{
    size_t number = 1;
    while (text.len > 0) {
        struct slice line = text_take_line(&text);
        number += line.data + line.len < text.data;
    }
    return number;
}

bool config_read_bytes(struct config *config, const char *path, struct slice bytes,
                       char error[CONFIG_ERROR_SIZE])
{
    struct source source = {.config = config, .dashes = ""};
    struct buffer text = {0};
    const char *cause = text_decode(bytes, &text);
    struct slice rest = buffer_slice(&text);
    size_t number = cause ? last_line_number(rest) : 0;
    while (!cause && rest.len > 0) {
        number++;
        if (!read_line(&source, text_take_line(&rest)))
            cause = source.cause;
    }
    buffer_release(&text);
    return !cause || config_fail(error, "%s:%zu: %s", path, number, cause);
}

bool config_read_file(struct config *config, const char *path, char error[CONFIG_ERROR_SIZE])
{
    FILE *file = fopen(path, "re");
    if (!file)
        return config_fail(error, "cannot open the config file %s: %m", path);
    struct buffer bytes = {.limit_bytes = (size_t)FILE_MAX_MIB << 20};
    while (!bytes.failed && !feof(file) && !ferror(file)) {
        char chunk[BUFSIZ];
        buffer_append(&bytes, chunk, fread(chunk, 1, sizeof chunk, file));
    }
    bool ok;
    if (ferror(file))
        ok = config_fail(error, "cannot read the config file %s: %m", path);
    else if (bytes.failed)
        ok = config_fail(error, "%s is over %d MiB; is it a config file?", path, FILE_MAX_MIB);
    else
        ok = config_read_bytes(config, path, buffer_slice(&bytes), error);
    buffer_release(&bytes);
    fclose(file);
    return ok;
}

static bool is_flag(const char *arg)
{
    return strncmp(arg, "--", 2) == 0;
}

/* Reads the flag at args[*at] with its values, and moves *at past them. */
static bool read_flag(struct source *source, int count, char *const *args, int *at)
{
    const char *flag = args[(*at)++];
    char shown[WORD_SHOWN_SIZE];
    if (!is_flag(flag))
        return config_fail(source->cause, "unexpected %s; usage: zmemd [FILE] [--name value]...",
                           word_show(shown, slice_of(flag)));
    const char *equals = strchrnul(flag, '=');
    const struct option_row *option =
        find(source, (struct slice){flag + 2, (size_t)(equals - flag) - 2});
    if (!option)
        return false;
    struct words value = {0};
    if (*equals)
        value.items[value.count++] = slice_of(equals + 1);
    for (; *at < count && !is_flag(args[*at]); (*at)++) {
        if (value.count == WORDS_MAX)
            return config_fail(source->cause, "--%s: too many values", option->name);
        value.items[value.count++] = slice_of(args[*at]);
    }
    if (value.count > 1 && option->type->words_per_item == 0)
        return config_fail(source->cause,
                           "--%s takes one value, not %zu; a config file goes before the flags",
                           option->name, value.count);
    return apply(source, option, &value);
}

bool config_read_flags(struct config *config, int count, char *const *args,
                       char error[CONFIG_ERROR_SIZE])
{
    struct source source = {.config = config, .dashes = "--"};
    for (int at = 0; at < count;) {
        if (!read_flag(&source, count, args, &at))
            return config_fail(error, "%s", source.cause);
    }
    return true;
}
