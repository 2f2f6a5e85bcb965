#include "commands/scan.h"

#include "base/glob.h"
#include "base/number.h"
#include "commands/args.h"

enum {
    DEFAULT_COUNT = 10
};

/* As lenient as strtoul(), which Redis uses: a sign, leading zeros and empty text all pass. */
static bool parse_cursor(struct slice text, uint64_t *cursor)
{
    size_t len = strnlen(text.data, text.len);
    bool has_sign = len > 1 && (text.data[0] == '-' || text.data[0] == '+');
    uint64_t value = 0;
    for (size_t i = has_sign; i < len; i++) {
        unsigned digit = (unsigned)(text.data[i] - '0');
        if (digit > 9 || __builtin_mul_overflow(value, 10, &value) ||
            __builtin_add_overflow(value, digit, &value))
            return false;
    }
    *cursor = has_sign && text.data[0] == '-' ? -value : value;
    return true;
}

bool scan_read_cursor(struct call *call, size_t at, struct scan *scan)
{
    *scan = (struct scan){
        .count = DEFAULT_COUNT, .reply = call->reply, .mark = reply_mark(call->reply)};
    if (parse_cursor(call->argv[at], &scan->cursor))
        return true;
    reply_error(call->reply, "ERR invalid cursor");
    return false;
}

bool scan_read_options(struct call *call, size_t first, bool allow_type, struct scan *scan)
{
    size_t at = first;
    for (; at + 1 < call->argc; at += 2) {
        struct slice option = call->argv[at];
        struct slice value = call->argv[at + 1];
        if (slice_is(option, "count")) {
            int64_t count;
            if (!arg_int(call, at + 1, &count, NULL))
                return false;
            if (count < 1)
                break;
            scan->count = (size_t)count;
        } else if (slice_is(option, "match")) {
            scan->pattern = slice_is(value, "*") ? (struct slice){0} : value;
        } else if (allow_type && slice_is(option, "type")) {
            scan->type = value;
        } else {
            break;
        }
    }
    if (at < call->argc)
        fail_syntax(call);
    return at >= call->argc;
}

bool scan_offer(struct scan *scan, struct slice name)
{
    if (scan->pattern.data && !glob_match(scan->pattern, name, false))
        return false;
    reply_bulk(scan->reply, name);
    scan->written++;
    return true;
}

static void reply_cursor(struct reply *reply, size_t cursor)
{
    char text[NUMBER_INT_SIZE];
    reply_array(reply, 2);
    reply_bulk(reply, (struct slice){text, number_format_unsigned(text, cursor)});
}

void scan_finish(struct scan *scan, uint64_t next_cursor)
{
    reply_insert_header(scan->reply, scan->mark, reply_array, scan->written);
    reply_insert_header(scan->reply, scan->mark, reply_cursor, next_cursor);
}

struct member_scan {
    struct scan scan;
    const struct member_view *view;
};

static bool offer_element(void *context, const struct element *element)
{
    struct member_scan *members = context;
    struct scan *scan = &members->scan;
    if (scan_offer(scan, element->member) && members->view->reply_value) {
        /* Even in RESP3, a scan gives a score as a bulk string. */
        struct reply as_text = {.out = scan->reply->out, .protocol = 2};
        members->view->reply_value(&as_text, element);
        scan->written++;
    }
    return true;
}

void scan_members(struct call *call, const struct member_view *view)
{
    struct member_scan members = {.view = view};
    struct scan *scan = &members.scan;
    const void *object;
    if (!scan_read_cursor(call, 2, scan) || !read_object(call, call->argv[1], view->type, &object))
        return;
    if (!object)
        scan_finish(scan, 0);
    else if (scan_read_options(call, 3, false, scan))
        scan_finish(scan, view->scan(object, scan->cursor, scan->count, offer_element, &members));
}
