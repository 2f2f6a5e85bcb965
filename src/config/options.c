#include "config/options.h"

#include <ctype.h>
#include <inttypes.h>
#include <limits.h>
#include <sys/param.h>

#include "config/types.h"

enum {
    SUGGEST_NAME_MAX = 40 /* longer than any option's name */
};

bool config_fail(char error[CONFIG_ERROR_SIZE], const char *format, ...)
{
    va_list args;
    va_start(args, format);
    vsnprintf(error, CONFIG_ERROR_SIZE, format, args);
    va_end(args);
    return false;
}

const struct option_row *option_find(struct slice name)
{
    for (const struct option_row *option = option_table; option->name; option++) {
        if (slice_is(name, option->name))
            return option;
    }
    return NULL;
}

/* How many bytes must be added, dropped, changed or swapped to turn `typed` into `name`. */
static int edit_distance(struct slice typed, struct slice name)
{
    int cost[SUGGEST_NAME_MAX + 1][SUGGEST_NAME_MAX + 1];
    for (size_t i = 0; i <= typed.len; i++) {
        for (size_t j = 0; j <= name.len; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = (int)(i + j);
                continue;
            }
            int letter = tolower((unsigned char)typed.data[i - 1]);
            int best = MIN(cost[i - 1][j], cost[i][j - 1]) + 1;
            best = MIN(best, cost[i - 1][j - 1] + (letter != name.data[j - 1]));
            if (i > 1 && j > 1 && letter == name.data[j - 2] &&
                tolower((unsigned char)typed.data[i - 2]) == name.data[j - 1])
                best = MIN(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = best;
        }
    }
    return cost[typed.len][name.len];
}

const struct option_row *option_suggest(struct slice name)
{
    if (name.len > SUGGEST_NAME_MAX)
        return NULL;
    const struct option_row *nearest = NULL;
    int least = (int)name.len / 4 + 2; /* one slip, and one more for every four letters */
    for (const struct option_row *option = option_table; option->name; option++) {
        int distance = edit_distance(name, slice_of(option->name));
        if (distance < least) {
            least = distance;
            nearest = option;
        }
    }
    return nearest;
}

void option_clear(const struct option_row *option, struct config *config)
{
    void *field = (char *)config + option->at;
    if (option->type->release)
        option->type->release(field);
    memset(field, 0, option->type->field_size);
}

static bool add_items(const struct option_row *option, struct config *config,
                      const struct slice *words, size_t count, char *cause)
{
    if (count == 0) {
        option_clear(option, config);
        return option->min == 0 || config_fail(cause, "the list must not be empty");
    }
    size_t step = option->type->words_per_item;
    for (size_t i = 0; i < count; i += step) {
        /* A pair that lacks its second word fails as one with an empty word does. */
        struct slice item[] = {words[i], i + 1 < count ? words[i + 1] : slice_of("")};
        if (!option->type->parse(option, (char *)config + option->at, item, cause))
            return false;
    }
    return true;
}

bool option_apply(const struct option_row *option, struct config *config, const struct slice *words,
                  size_t count, bool add, char cause[CONFIG_ERROR_SIZE])
{
    bool is_list = option->type->words_per_item > 0;
    if (!is_list || !add)
        option_clear(option, config);
    if (!is_list && count != 1)
        return config_fail(cause, "takes one value, not %zu%s", count,
                           option->type == &option_text ? "; quote a value that has spaces" : "");
    if (!is_list)
        return option->type->parse(option, (char *)config + option->at, words, cause);
    if (count != 1)
        return add_items(option, config, words, count, cause);

    /* One word may hold a whole list: save "3600 1 300 100". */
    struct words inner = {0};
    const char *problem = words_split(&inner, words[0], false);
    bool ok = problem ? config_fail(cause, "%s", problem)
                      : add_items(option, config, inner.items, inner.count, cause);
    words_release(&inner);
    return ok;
}

bool option_set(const struct option_row *option, struct config *config, struct slice value,
                char cause[CONFIG_ERROR_SIZE])
{
    return option_apply(option, config, &value, 1, false, cause);
}

void option_format(const struct option_row *option, const struct config *config, struct buffer *out)
{
    option->type->format(option, (const char *)config + option->at, out);
}

const char *option_placeholder(const struct option_row *option)
{
    return option->placeholder ? option->placeholder : option->type->placeholder;
}

void option_describe(const struct option_row *option, struct buffer *out)
{
    const struct option_type *type = option->type;
    buffer_append_text(out, option->help);
    if (option->choices) {
        buffer_append_text(out, " One of: ");
        option_list_choices(option, out);
        buffer_append_text(out, ".");
    } else if (type->words_per_item > 0) {
        buffer_printf(out, " At most %" PRId64 ".", option->max);
    } else if (type == &option_int && option->max < INT_MAX) {
        buffer_printf(out, " From %" PRId64 " to %" PRId64 ".", option->min, option->max);
    } else if (type == &option_size && option->min > 0) {
        buffer_printf(out, " At least %" PRId64 " bytes", option->min);
        if (option->max < INT64_MAX)
            buffer_printf(out, " and at most %" PRId64, option->max);
        buffer_append_text(out, ".");
    } else if (type == &option_text && option->max <= NAME_MAX) {
        buffer_printf(out, " At most %" PRId64 " bytes.", option->max);
    }
    if (option->flags & OPTION_ADDS_UP)
        buffer_append_text(out, " May be repeated.");
    if (option->flags & OPTION_FLAG_ONLY)
        buffer_append_text(out, " A flag only, refused in the file.");
}
