/* Options whose value is a list: addresses, save rules and prefix quotas. */
#include <arpa/inet.h>
#include <inttypes.h>

#include "base/number.h"
#include "config/types.h"

enum {
    ADDRESS_SIZE = 1 + INET6_ADDRSTRLEN, /* with the "-" */
    LOOPBACK_NETWORK = 127,
    QUOTA_PREFIX_MAX = 1024 /* bounds what CONFIG SET can make the daemon hold */
};

static bool has_room(const struct option_row *option, size_t count, char *cause)
{
    return count < (size_t)option->max ||
           config_fail(cause, "the list holds at most %" PRId64 " items", option->max);
}

/* Writes the usual numeric form of an address. No name is looked up: what the daemon listens on
 * must not depend on a resolver. */
static bool normalise_address(struct slice word, char address[INET6_ADDRSTRLEN])
{
    static const struct {
        const char *name, *address;
    } aliases[] = {{"*", "0.0.0.0"}, {"::*", "::"}, {"localhost", "127.0.0.1"}};
    for (size_t i = 0; i < sizeof aliases / sizeof *aliases; i++) {
        if (slice_is(word, aliases[i].name))
            word = slice_of(aliases[i].address);
    }
    if (word.len > 2 && word.data[0] == '[' && word.data[word.len - 1] == ']')
        word = (struct slice){word.data + 1, word.len - 2};
    if (word.len >= INET6_ADDRSTRLEN || memchr(word.data, '\0', word.len))
        return false;
    memcpy(address, word.data, word.len);
    address[word.len] = '\0';
    int family = strchr(address, ':') ? AF_INET6 : AF_INET;
    struct in6_addr binary;
    return inet_pton(family, address, &binary) == 1 &&
           inet_ntop(family, &binary, address, INET6_ADDRSTRLEN);
}

static const char *without_dash(const char *address)
{
    return address + (address[0] == '-');
}

bool address_is_loopback(const char *address)
{
    unsigned char ipv4[sizeof(struct in_addr)];
    if (inet_pton(AF_INET, without_dash(address), ipv4) == 1)
        return ipv4[0] == LOOPBACK_NETWORK;
    return strcmp(without_dash(address), "::1") == 0;
}

static bool add_address(const struct option_row *option, void *field, const struct slice *words,
                        char cause[CONFIG_ERROR_SIZE])
{
    struct address_list *list = field;
    char address[ADDRESS_SIZE] = "-";
    char shown[WORD_SHOWN_SIZE];
    size_t dash = slice_starts(*words, slice_of("-"));
    if (!normalise_address(slice_after(*words, dash), address + dash))
        return config_fail(cause, "%s is not a numeric IPv4 or IPv6 address, *, ::* or localhost",
                           word_show(shown, *words));
    for (size_t i = 0; i < list->count; i++) {
        if (strcmp(without_dash(list->items[i]), without_dash(address)) == 0)
            return true;
    }
    if (!has_room(option, list->count, cause))
        return false;
    list->items[list->count++] = zstrdup(address);
    return true;
}

static void format_addresses(const struct option_row *option, const void *field, struct buffer *out)
{
    (void)option;
    const struct address_list *list = field;
    for (size_t i = 0; i < list->count; i++)
        buffer_printf(out, "%s%s", i > 0 ? " " : "", list->items[i]);
}

static void release_addresses(void *field)
{
    struct address_list *list = field;
    for (size_t i = 0; i < list->count; i++)
        zfree(list->items[i]);
}

const struct option_type option_addresses = {
    .placeholder = "ADDRESS...",
    .field_size = sizeof(struct address_list),
    .words_per_item = 1,
    .parse = add_address,
    .format = format_addresses,
    .release = release_addresses,
};

static bool add_save_rule(const struct option_row *option, void *field, const struct slice *words,
                          char cause[CONFIG_ERROR_SIZE])
{
    struct save_rules *list = field;
    struct save_rule rule;
    /* The bound lets the saver count in milliseconds without overflow. */
    if (!number_parse_int(words[0], &rule.seconds) || !number_parse_int(words[1], &rule.changes) ||
        rule.seconds < 1 || rule.seconds > INT32_MAX || rule.changes < 0)
        return config_fail(cause, "Invalid save parameters");
    if (!has_room(option, list->count, cause))
        return false;
    list->rules[list->count++] = rule;
    return true;
}

static void format_save_rules(const struct option_row *option, const void *field,
                              struct buffer *out)
{
    (void)option;
    const struct save_rules *list = field;
    for (size_t i = 0; i < list->count; i++)
        buffer_printf(out, "%s%" PRId64 " %" PRId64, i > 0 ? " " : "", list->rules[i].seconds,
                      list->rules[i].changes);
}

const struct option_type option_save_rules = {
    .placeholder = "SECONDS CHANGES...",
    .hint = "a rule is two whole numbers, seconds from 1 and changes from 0; \"\" means no rules",
    .field_size = sizeof(struct save_rules),
    .words_per_item = 2,
    .parse = add_save_rule,
    .format = format_save_rules,
};

static const char no_prefix[] = "(none)";
static const char empty_prefix[] = "(empty)";

/* Turns a name as INFO exports it into the prefix as the store takes it. Returns NULL, or why not.
 */
static const char *decode_prefix(struct slice name, char prefix[QUOTA_PREFIX_MAX], size_t *len)
{
    *len = 0;
    if (slice_equal(name, slice_of(empty_prefix)))
        return NULL;
    if (name.len == 0)
        return "the empty prefix is written (empty)";
    if (slice_equal(name, slice_of("(other)")))
        return "it is a sum of many prefixes and cannot have a quota";
    for (struct slice rest = name; rest.len > 0; (*len)++) {
        if (*len == QUOTA_PREFIX_MAX)
            return "it is too long";
        prefix[*len] = rest.data[0];
        bool escaped = rest.data[0] == '%';
        if (escaped && !word_hex_byte(slice_after(rest, 1), &prefix[*len]))
            return "% must be followed by two hexadecimal digits; % itself is %25";
        rest = slice_after(rest, escaped ? 3 : 1);
    }
    if (*len != name.len && slice_equal((struct slice){prefix, *len}, slice_of(no_prefix)))
        return "it cannot be told from (none), the keys with no separator";
    return NULL;
}

static void encode_prefix(struct slice prefix, struct buffer *out)
{
    if (prefix.len == 0 || slice_equal(prefix, slice_of(no_prefix))) {
        buffer_append_text(out, prefix.len == 0 ? empty_prefix : no_prefix);
        return;
    }
    /* More is escaped than in INFO, so that a name is one plain word in a list and in a file. */
    for (size_t i = 0; i < prefix.len; i++) {
        unsigned char byte = (unsigned char)prefix.data[i];
        if (byte <= ' ' || byte > '~' || strchr("%,=()\"\\'#", byte))
            buffer_printf(out, "%%%02X", byte);
        else
            buffer_append(out, &byte, 1);
    }
}

static bool add_quota(const struct option_row *option, void *field, const struct slice *words,
                      char cause[CONFIG_ERROR_SIZE])
{
    struct quota_list *list = field;
    char prefix[QUOTA_PREFIX_MAX];
    char shown[WORD_SHOWN_SIZE];
    size_t len;
    int64_t bytes;
    const char *problem = decode_prefix(words[0], prefix, &len);
    if (problem)
        return config_fail(cause, "bad prefix %s: %s", word_show(shown, words[0]), problem);
    if (!option_parse_size(words[1], &bytes) || bytes == 0)
        return config_fail(cause, "the quota of %s must be a memory value above 0",
                           word_show(shown, words[0]));
    for (size_t i = 0; i < list->count; i++) {
        if (slice_equal(list->items[i].prefix, (struct slice){prefix, len})) {
            list->items[i].limit_bytes = (size_t)bytes;
            return true;
        }
    }
    if (!has_room(option, list->count, cause))
        return false;
    list->items = zrealloc(list->items, (list->count + 1) * sizeof *list->items);
    const char *copy = memcpy(zcalloc(len + 1), prefix, len);
    list->items[list->count++] = (struct prefix_quota){{copy, len}, (size_t)bytes};
    return true;
}

static void format_quotas(const struct option_row *option, const void *field, struct buffer *out)
{
    (void)option;
    const struct quota_list *list = field;
    for (size_t i = 0; i < list->count; i++) {
        buffer_append_text(out, i > 0 ? " " : "");
        encode_prefix(list->items[i].prefix, out);
        buffer_printf(out, " %zu", list->items[i].limit_bytes);
    }
}

static void release_quotas(void *field)
{
    struct quota_list *list = field;
    for (size_t i = 0; i < list->count; i++)
        zfree((char *)list->items[i].prefix.data);
    zfree(list->items);
}

const struct option_type option_quotas = {
    .placeholder = "NAME SIZE...",
    .hint = "a quota is a prefix and a size, such as session 100mb",
    .field_size = sizeof(struct quota_list),
    .words_per_item = 2,
    .parse = add_quota,
    .format = format_quotas,
    .release = release_quotas,
};
