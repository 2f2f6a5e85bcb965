/* Parses requests in place: RESP arrays of bulk strings, and inline commands. It never changes the
 * input, and allocates only for bytes that have arrived. */
#ifndef RESP_REQUEST_H
#define RESP_REQUEST_H

#include "base/buffer.h"

enum {
    REQUEST_LINE_MAX = 64 * 1024, /* an inline command, or a line that gives a length */
    /* Enough for HELLO 3 AUTH user password SETNAME name. */
    REQUEST_UNAUTHENTICATED_ARGS_MAX = 10,
    REQUEST_UNAUTHENTICATED_BULK_MAX = 16 * 1024,
};

struct request_limits {
    size_t bulk_bytes;
    bool authenticated;
};

/* How much of an unfinished request has been checked, so that one that arrives in many pieces is
 * not read from its start each time. Zero it for a new stream; the parser keeps it after that. */
struct request_progress {
    size_t checked_bytes;
    size_t args_left;
    size_t needed_bytes; /* the request is at least this long */
};

/* Collects the arguments of a batch of requests. A zeroed one is ready for use. */
struct request_parser {
    struct buffer args;     /* an array of struct slice */
    struct buffer unquoted; /* the words of the latest inline request that had quotes */
    char error[64];
};

struct request {
    size_t size; /* the bytes of input that it took */
    size_t argc; /* 0 for an empty request, which gets no reply */
    size_t first_arg;
    bool is_inline;
    bool ends_batch; /* its arguments last only until the next request is parsed */
};

enum request_status {
    REQUEST_COMPLETE,
    REQUEST_INCOMPLETE, /* call again with the same bytes and more */
    REQUEST_INVALID     /* `error` has the cause; the stream cannot go on */
};

enum request_status request_parse(struct request_parser *parser, struct slice input,
                                  const struct request_limits *limits,
                                  struct request_progress *progress, struct request *request);

/* Valid until the next call that is given the parser; the slices point into the input. */
static inline const struct slice *request_argv(const struct request_parser *parser,
                                               const struct request *request)
{
    return (const struct slice *)(const void *)parser->args.data + request->first_arg;
}

/* Forgets the batch, and gives back the memory of an unusually large one. */
void request_parser_reset(struct request_parser *parser);
void request_parser_release(struct request_parser *parser);

#endif
