#include "resp/request.h"

#include <ctype.h>
#include <stdio.h>

#include "base/number.h"

enum {
    KEPT_ARGS_BYTES = 8 * 1024
};

static enum request_status invalid(struct request_parser *parser, const char *cause)
{
    snprintf(parser->error, sizeof parser->error, "%s", cause);
    return REQUEST_INVALID;
}

static inline bool add_arg(struct request_parser *parser, const char *data, size_t len)
{
    struct buffer *args = &parser->args;
    if (!buffer_reserve(args, sizeof(struct slice)))
        return false;
    *(struct slice *)(void *)(args->data + args->len) = (struct slice){data, len};
    args->len += sizeof(struct slice);
    return true;
}

static enum request_status out_of_memory(struct request_parser *parser)
{
    return invalid(parser, "client buffers have no room for so many arguments");
}

enum line_status {
    LINE_READ,
    LINE_INCOMPLETE,
    LINE_TOO_LONG,
    LINE_NOT_A_NUMBER
};

static enum line_status read_any_length(const char **at, const char *end, int64_t *length)
{
    const char *digits = *at + 1;
    size_t left = (size_t)(end - digits);
    const char *cr = memchr(digits, '\r', left < REQUEST_LINE_MAX ? left : REQUEST_LINE_MAX);
    if (!cr)
        return left >= REQUEST_LINE_MAX ? LINE_TOO_LONG : LINE_INCOMPLETE;
    if (cr + 1 == end)
        return LINE_INCOMPLETE;
    if (cr[1] != '\n' || !number_parse_int((struct slice){digits, (size_t)(cr - digits)}, length))
        return LINE_NOT_A_NUMBER;
    *at = cr + 2;
    return LINE_READ;
}

/* Reads "*N\r\n" or "$N\r\n" and steps past it. Nearly all have one digit or two. */
static inline enum line_status read_length(const char **at, const char *end, int64_t *length)
{
    const char *line = *at;
    if (end - line >= 5) {
        unsigned first = (unsigned char)line[1] - '0';
        unsigned second = (unsigned char)line[2] - '0';
        if (first <= 9 && memcmp(line + 2, "\r\n", 2) == 0) {
            *length = first;
            *at += 4;
            return LINE_READ;
        }
        if (first - 1 <= 8 && second <= 9 && memcmp(line + 3, "\r\n", 2) == 0) {
            *length = first * 10 + second;
            *at += 5;
            return LINE_READ;
        }
    }
    return read_any_length(at, end, length);
}

/* Goes through the bulk strings from where `progress` stands, and moves it on. */
static inline enum request_status read_args(struct request_parser *parser, struct slice input,
                                            const struct request_limits *limits,
                                            struct request_progress *progress, bool keep)
{
    const char *end = input.data + input.len;
    const char *at = input.data + progress->checked_bytes;
    size_t left = progress->args_left;
    size_t needed = input.len + 1;
    for (; left > 0 && at < end; left--) {
        if (*at != '$') {
            snprintf(parser->error, sizeof parser->error, "expected '$', got '%c'",
                     *at ? *at : ' ');
            return REQUEST_INVALID;
        }
        const char *bulk = at;
        int64_t len;
        enum line_status line = read_length(&bulk, end, &len);
        if (line == LINE_INCOMPLETE)
            break;
        if (line == LINE_TOO_LONG)
            return invalid(parser, "too big bulk count string");
        if (line != LINE_READ || (uint64_t)len > limits->bulk_bytes)
            return invalid(parser, "invalid bulk length");
        if (len > REQUEST_UNAUTHENTICATED_BULK_MAX && !limits->authenticated)
            return invalid(parser, "unauthenticated bulk length");
        if (end - bulk < len + 2) {
            needed = (size_t)(bulk - input.data + len + 2);
            break;
        }
        if (memcmp(bulk + len, "\r\n", 2) != 0)
            return invalid(parser, "bulk string is longer than its length");
        if (keep && !add_arg(parser, bulk, (size_t)len))
            return out_of_memory(parser);
        at = bulk + len + 2;
    }
    *progress = (struct request_progress){(size_t)(at - input.data), left, needed};
    return left == 0 ? REQUEST_COMPLETE : REQUEST_INCOMPLETE;
}

static enum request_status parse_array(struct request_parser *parser, struct slice input,
                                       const struct request_limits *limits,
                                       struct request_progress *progress, struct request *request)
{
    enum request_status status;
    bool was_checked = progress->args_left > 0;
    if (was_checked &&
        (status = read_args(parser, input, limits, progress, false)) != REQUEST_COMPLETE)
        return status;

    const char *at = input.data;
    int64_t count;
    enum line_status line = read_length(&at, input.data + input.len, &count);
    if (line == LINE_INCOMPLETE)
        return REQUEST_INCOMPLETE;
    if (line == LINE_TOO_LONG)
        return invalid(parser, "too big mbulk count string");
    if (line != LINE_READ || count > INT32_MAX)
        return invalid(parser, "invalid multibulk length");
    if (count > REQUEST_UNAUTHENTICATED_ARGS_MAX && !limits->authenticated)
        return invalid(parser, "unauthenticated multibulk length");

    request->argc = count > 0 ? (size_t)count : 0;
    /* All its arguments have arrived, so their number is real and needs no stepwise growth. */
    if (was_checked && !buffer_reserve(&parser->args, request->argc * sizeof(struct slice)))
        return out_of_memory(parser);
    struct request_progress fresh = {(size_t)(at - input.data), request->argc, 0};
    status = read_args(parser, input, limits, &fresh, true);
    request->size = fresh.checked_bytes;
    *progress = status == REQUEST_INCOMPLETE ? fresh : (struct request_progress){0};
    return status;
}

static int hex_value(char digit)
{
    return isdigit((unsigned char)digit) ? digit - '0' : tolower((unsigned char)digit) - 'a' + 10;
}

/* Reads one character between quotes, and steps past it. */
static char read_quoted(const char **at, const char *end, char quote)
{
    const char *c = (*at)++;
    if (*c != '\\' || c + 1 == end || (quote == '\'' && c[1] != '\''))
        return *c;
    if (c[1] == 'x' && end - c >= 4 && isxdigit((unsigned char)c[2]) &&
        isxdigit((unsigned char)c[3])) {
        *at += 3;
        return (char)(hex_value(c[2]) << 4 | hex_value(c[3]));
    }
    static const char letters[] = "nrtba";
    const char *letter = memchr(letters, *(*at)++, sizeof letters - 1);
    if (letter)
        return "\n\r\t\b\a"[letter - letters];
    return c[1];
}

/* Copies the word at *at into `out` without its quotes. False if they are unbalanced. */
static bool unquote_word(const char **at, const char *end, struct buffer *out)
{
    while (*at < end && !isspace((unsigned char)**at)) {
        char c = *(*at)++;
        if (c != '"' && c != '\'') {
            out->data[out->len++] = c;
            continue;
        }
        while (*at < end && **at != c)
            out->data[out->len++] = read_quoted(at, end, c);
        return *at < end && (++*at == end || isspace((unsigned char)**at));
    }
    return true;
}

static enum request_status parse_inline(struct request_parser *parser, struct slice input,
                                        struct request *request)
{
    const char *end =
        memchr(input.data, '\n', input.len < REQUEST_LINE_MAX ? input.len : REQUEST_LINE_MAX);
    if (!end)
        return input.len < REQUEST_LINE_MAX ? REQUEST_INCOMPLETE
                                            : invalid(parser, "too big inline request");
    size_t len = (size_t)(end - input.data);
    struct buffer *unquoted = &parser->unquoted;
    request->size = len + 1;
    request->is_inline = true;
    request->ends_batch = memchr(input.data, '"', len) || memchr(input.data, '\'', len);
    if (request->ends_batch) {
        unquoted->len = 0;
        if (!buffer_reserve(unquoted, len))
            return out_of_memory(parser);
    }
    for (const char *at = input.data;; request->argc++) {
        while (at < end && isspace((unsigned char)*at))
            at++;
        if (at == end)
            return REQUEST_COMPLETE;
        struct slice word = {at, 0};
        if (request->ends_batch) {
            size_t start = unquoted->len;
            if (!unquote_word(&at, end, unquoted))
                return invalid(parser, "unbalanced quotes in request");
            word = (struct slice){unquoted->data + start, unquoted->len - start};
        } else {
            for (; at < end && !isspace((unsigned char)*at); at++)
                word.len++;
        }
        if (!add_arg(parser, word.data, word.len))
            return out_of_memory(parser);
    }
}

enum request_status request_parse(struct request_parser *parser, struct slice input,
                                  const struct request_limits *limits,
                                  struct request_progress *progress, struct request *request)
{
    if (input.len == 0 || input.len < progress->needed_bytes)
        return REQUEST_INCOMPLETE;
    *request = (struct request){.first_arg = parser->args.len / sizeof(struct slice)};
    return input.data[0] == '*' ? parse_array(parser, input, limits, progress, request)
                                : parse_inline(parser, input, request);
}

void request_parser_reset(struct request_parser *parser)
{
    struct buffer *args = &parser->args;
    args->len = 0;
    /* A constant size between batches keeps used_memory from drifting with the traffic. */
    if (args->capacity != KEPT_ARGS_BYTES || args->failed) {
        buffer_release(args);
        buffer_resize(args, KEPT_ARGS_BYTES);
    }
    if (parser->unquoted.data || parser->unquoted.failed)
        buffer_release(&parser->unquoted);
}

void request_parser_release(struct request_parser *parser)
{
    buffer_release(&parser->args);
    buffer_release(&parser->unquoted);
}
