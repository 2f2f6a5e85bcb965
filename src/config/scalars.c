/* Options that have a single value. The causes of failure are Redis's, as CONFIG SET shows them. */
#include <ctype.h>
#include <inttypes.h>

#include "base/number.h"
#include "config/types.h"

static bool in_range(const struct option_row *option, int64_t value, char *cause)
{
    return (value >= option->min && value <= option->max) ||
           config_fail(cause, "argument must be between %" PRId64 " and %" PRId64 " inclusive",
                       option->min, option->max);
}

static bool parse_bool(const struct option_row *option, void *field, const struct slice *words,
                       char cause[CONFIG_ERROR_SIZE])
{
    (void)option;
    *(bool *)field = slice_is(*words, "yes");
    return *(bool *)field || slice_is(*words, "no") ||
           config_fail(cause, "argument must be 'yes' or 'no'");
}

static void format_bool(const struct option_row *option, const void *field, struct buffer *out)
{
    (void)option;
    buffer_append_text(out, *(const bool *)field ? "yes" : "no");
}

const struct option_type option_bool = {
    .placeholder = "yes|no",
    .field_size = sizeof(bool),
    .parse = parse_bool,
    .format = format_bool,
};

static bool parse_int64(const struct option_row *option, void *field, const struct slice *words,
                        char cause[CONFIG_ERROR_SIZE])
{
    if (!number_parse_int(*words, field))
        return config_fail(cause, "argument couldn't be parsed into an integer");
    return in_range(option, *(int64_t *)field, cause);
}

static void format_int64(const struct option_row *option, const void *field, struct buffer *out)
{
    (void)option;
    buffer_printf(out, "%" PRId64, *(const int64_t *)field);
}

const struct option_type option_int64 = {
    .placeholder = "NUMBER",
    .field_size = sizeof(int64_t),
    .parse = parse_int64,
    .format = format_int64,
};

static bool parse_int(const struct option_row *option, void *field, const struct slice *words,
                      char cause[CONFIG_ERROR_SIZE])
{
    int64_t value = 0;
    bool ok = parse_int64(option, &value, words, cause);
    *(int *)field = (int)value;
    return ok;
}

static void format_int(const struct option_row *option, const void *field, struct buffer *out)
{
    format_int64(option, &(int64_t){*(const int *)field}, out);
}

const struct option_type option_int = {
    .placeholder = "NUMBER",
    .field_size = sizeof(int),
    .parse = parse_int,
    .format = format_int,
};

static bool parse_mode(const struct option_row *option, void *field, const struct slice *words,
                       char cause[CONFIG_ERROR_SIZE])
{
    int mode = 0;
    bool ok = words->len > 0;
    for (size_t i = 0; ok && i < words->len; i++) {
        int digit = words->data[i] - '0';
        mode = mode * 8 + digit;
        ok = digit >= 0 && digit < 8 && mode <= option->max;
    }
    *(int *)field = mode;
    return ok || config_fail(cause, "argument must be an octal number between 0 and %o inclusive",
                             (unsigned)option->max);
}

static void format_mode(const struct option_row *option, const void *field, struct buffer *out)
{
    (void)option;
    buffer_printf(out, "%o", (unsigned)*(const int *)field);
}

const struct option_type option_mode = {
    .placeholder = "MODE",
    .field_size = sizeof(int),
    .parse = parse_mode,
    .format = format_mode,
};

void option_list_choices(const struct option_row *option, struct buffer *out)
{
    for (size_t i = 0; option->choices[i]; i++)
        buffer_printf(out, "%s%s", i > 0 ? ", " : "", option->choices[i]);
}

static bool parse_choice(const struct option_row *option, void *field, const struct slice *words,
                         char cause[CONFIG_ERROR_SIZE])
{
    for (int i = 0; option->choices[i]; i++) {
        if (slice_is(*words, option->choices[i])) {
            *(int *)field = i;
            return true;
        }
    }
    struct buffer choices = {0};
    option_list_choices(option, &choices);
    config_fail(cause, "argument(s) must be one of the following: %.*s", (int)choices.len,
                buffer_slice(&choices).data);
    buffer_release(&choices);
    return false;
}

static void format_choice(const struct option_row *option, const void *field, struct buffer *out)
{
    buffer_append_text(out, option->choices[*(const int *)field]);
}

const struct option_type option_choice = {
    .placeholder = "NAME",
    .field_size = sizeof(int),
    .parse = parse_choice,
    .format = format_choice,
};

bool option_parse_size(struct slice text, int64_t *bytes)
{
    static const struct {
        const char *name;
        int64_t bytes;
    } units[] = {{"", 1},        {"b", 1},        {"k", 1000},       {"kb", 1 << 10},
                 {"m", 1000000}, {"mb", 1 << 20}, {"g", 1000000000}, {"gb", 1 << 30}};
    int64_t count = 0;
    size_t digits = 0;
    for (; digits < text.len && isdigit((unsigned char)text.data[digits]); digits++) {
        if (__builtin_mul_overflow(count, 10, &count) ||
            __builtin_add_overflow(count, text.data[digits] - '0', &count))
            return false;
    }
    for (size_t i = 0; digits > 0 && i < sizeof units / sizeof *units; i++) {
        if (slice_is(slice_after(text, digits), units[i].name))
            return !__builtin_mul_overflow(count, units[i].bytes, bytes);
    }
    return false;
}

static bool parse_size(const struct option_row *option, void *field, const struct slice *words,
                       char cause[CONFIG_ERROR_SIZE])
{
    int64_t bytes;
    if (!option_parse_size(*words, &bytes))
        return config_fail(cause, "argument must be a memory value");
    *(size_t *)field = (size_t)bytes;
    return in_range(option, bytes, cause);
}

static bool parse_size_or_auto(const struct option_row *option, void *field,
                               const struct slice *words, char cause[CONFIG_ERROR_SIZE])
{
    *(size_t *)field = CONFIG_AUTO;
    return slice_is(*words, "auto") || parse_size(option, field, words, cause);
}

static void format_size(const struct option_row *option, const void *field, struct buffer *out)
{
    (void)option;
    size_t bytes = *(const size_t *)field;
    if (bytes == CONFIG_AUTO)
        buffer_append_text(out, "auto");
    else
        buffer_printf(out, "%zu", bytes);
}

#define SIZE_HINT "a size is a whole number of bytes, k, kb, m, mb, g or gb, such as 1536mb"

const struct option_type option_size = {
    .placeholder = "SIZE",
    .hint = SIZE_HINT,
    .field_size = sizeof(size_t),
    .parse = parse_size,
    .format = format_size,
};

const struct option_type option_size_or_auto = {
    .placeholder = "SIZE|auto",
    .hint = SIZE_HINT,
    .field_size = sizeof(size_t),
    .parse = parse_size_or_auto,
    .format = format_size,
};

static bool parse_text(const struct option_row *option, void *field, const struct slice *words,
                       char cause[CONFIG_ERROR_SIZE])
{
    if (words->len < (size_t)option->min || words->len > (size_t)option->max)
        return config_fail(cause, "argument must be %" PRId64 " to %" PRId64 " bytes long",
                           option->min, option->max);
    if (memchr(words->data, '\0', words->len))
        return config_fail(cause, "argument must not hold a zero byte");
    char *text = zcalloc(words->len + 1);
    memcpy(text, words->data, words->len);
    *(char **)field = text;
    return !option->accepts || option->accepts(text, cause);
}

static void format_text(const struct option_row *option, const void *field, struct buffer *out)
{
    (void)option;
    buffer_append_text(out, *(char *const *)field);
}

static void release_text(void *field)
{
    zfree(*(char **)field);
}

const struct option_type option_text = {
    .placeholder = "TEXT",
    .field_size = sizeof(char *),
    .parse = parse_text,
    .format = format_text,
    .release = release_text,
};
