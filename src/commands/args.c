#include "commands/args.h"

#include <inttypes.h>

#include "base/number.h"
#include "commands/host.h"

void fail_syntax(struct call *call)
{
    reply_error(call->reply, "ERR syntax error");
}

void fail_wrong_type(struct call *call)
{
    reply_error(call->reply, "WRONGTYPE Operation against a key holding the wrong kind of value");
}

void fail_arity(struct call *call)
{
    reply_error(call->reply, "ERR wrong number of arguments for '%s' command", call->command->name);
}

void fail_write(struct call *call, const char *lead, enum write_status status)
{
    switch (status) {
    case WRITE_OVER_MAXMEMORY:
        reply_error(call->reply, "%sOOM command not allowed when used memory > 'maxmemory'.", lead);
        break;
    case WRITE_OVER_MAXRSS:
        reply_error(call->reply, "%sOOM command not allowed when RSS would pass 'maxrss'.", lead);
        break;
    case WRITE_OVER_QUOTA:
        reply_error(call->reply,
                    "%sOOM command not allowed when prefix '%s' would pass its 'prefix-quota'.",
                    lead, store_refused_prefix(call->store));
        break;
    default:
        reply_error(call->reply, "%sOOM the memory for this command could not be allocated.", lead);
    }
}

bool write_succeeded(struct call *call, enum write_status status)
{
    if (status != WRITE_OK)
        fail_write(call, "", status);
    return status == WRITE_OK;
}

void reply_and_release(struct call *call, struct buffer *text)
{
    if (write_succeeded(call, text->failed ? WRITE_NO_MEMORY : WRITE_OK))
        reply_verbatim(call->reply, buffer_slice(text));
    buffer_release(text);
}

bool arg_int(struct call *call, size_t at, int64_t *value, const char *error)
{
    if (number_parse_int(call->argv[at], value))
        return true;
    reply_error(call->reply, "ERR %s", error ? error : "value is not an integer or out of range");
    return false;
}

bool arg_int_between(struct call *call, size_t at, int64_t min, int64_t max, int64_t *value,
                     const char *error)
{
    if (!arg_int(call, at, value, error))
        return false;
    if (*value >= min && *value <= max)
        return true;
    if (error)
        reply_error(call->reply, "ERR %s", error);
    else
        reply_error(call->reply,
                    "ERR value is out of range, value must between %" PRId64 " and %" PRId64, min,
                    max);
    return false;
}

bool arg_double(struct call *call, size_t at, double *value, const char *error)
{
    if (number_parse_double(call->argv[at], value))
        return true;
    reply_error(call->reply, "ERR %s", error ? error : "value is not a valid float");
    return false;
}

bool read_entry(struct call *call, struct slice key, enum value_type type,
                const struct entry **entry)
{
    *entry = db_find(call->db, key, LOOKUP_READ);
    if (!*entry || entry_type(*entry) == type)
        return true;
    fail_wrong_type(call);
    return false;
}

bool read_object(struct call *call, struct slice key, enum value_type type, const void **object)
{
    const struct entry *entry;
    if (!read_entry(call, key, type, &entry))
        return false;
    *object = entry ? entry_object(entry) : NULL;
    return true;
}

bool open_edit(struct call *call, struct edit *edit, struct slice key, enum value_type type)
{
    if (edit_open(edit, call->db, key, type))
        return true;
    fail_wrong_type(call);
    return false;
}

size_t args_bytes(const struct call *call, size_t first)
{
    size_t bytes = 0;
    for (size_t i = first; i < call->argc; i++)
        bytes += call->argv[i].len;
    return bytes;
}

size_t string_limit_bytes(const struct call *call)
{
    return call->host->config->proto_max_bulk_len;
}
