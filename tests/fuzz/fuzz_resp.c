/* Fuzzes the request parser. A stream must give the same requests and the same error whether it
 * arrives whole, a byte at a time or in random pieces, and a request that is written out again as
 * an array must parse to the same words. */
#include "base/keyhash.h"
#include "base/random.h"
#include "fuzz.h"
#include "resp/reply.h"
#include "resp/request.h"

enum {
    BULK_LIMIT_BYTES = 1024 * 1024,
    /* Pieces are copied for each call, which takes quadratic time. */
    BYTEWISE_MAX_BYTES = 256,
    RANDOM_PIECES = 8,
};

static void write_as_array(struct buffer *out, const struct slice *argv, size_t argc)
{
    struct reply reply = {.out = out, .protocol = 2};
    reply_array(&reply, argc);
    for (size_t i = 0; i < argc; i++)
        reply_bulk(&reply, argv[i]);
}

struct outcome {
    struct buffer requests; /* those with words, as arrays */
    size_t parsed_bytes;
    struct request_parser parser;
};

/* Parses what has arrived. It is given at a new address each time, with nothing readable around
 * it, as a connection's buffer may move. False once the stream is invalid. */
static bool parse_arrived(struct outcome *outcome, struct slice arrived,
                          const struct request_limits *limits, struct request_progress *progress)
{
    char *copy = malloc(arrived.len);
    memcpy(copy, arrived.data, arrived.len);
    struct slice rest = {copy, arrived.len};
    enum request_status status = REQUEST_INCOMPLETE;
    struct request request;
    while (rest.len > 0 && (status = request_parse(&outcome->parser, rest, limits, progress,
                                                   &request)) == REQUEST_COMPLETE) {
        REQUIRE(request.size > 0 && request.size <= rest.len);
        if (request.argc > 0)
            write_as_array(&outcome->requests, request_argv(&outcome->parser, &request),
                           request.argc);
        outcome->parsed_bytes += request.size;
        rest = (struct slice){rest.data + request.size, rest.len - request.size};
    }
    free(copy);
    if (status == REQUEST_INVALID) {
        REQUIRE(outcome->parser.error[0] != '\0');
        return false;
    }
    request_parser_reset(&outcome->parser);
    return true;
}

/* Pieces are 1 to `longest_piece` bytes long; with 0 the stream arrives whole. */
static struct outcome parse(struct slice stream, bool authenticated, size_t longest_piece)
{
    const struct request_limits limits = {BULK_LIMIT_BYTES, authenticated};
    struct outcome outcome = {0};
    struct request_progress progress = {0};
    struct random random = {keyhash_stable(stream)};
    for (size_t arrived = 0; arrived < stream.len;) {
        arrived += longest_piece ? 1 + random_below(&random, longest_piece) : stream.len;
        if (arrived > stream.len)
            arrived = stream.len;
        /* No request may complete with fewer bytes than the parser said that it needs. */
        struct slice held = {stream.data + outcome.parsed_bytes, arrived - outcome.parsed_bytes};
        size_t needed = progress.needed_bytes;
        size_t parsed_before = outcome.parsed_bytes;
        bool valid = parse_arrived(&outcome, held, &limits, &progress);
        REQUIRE(held.len >= needed || outcome.parsed_bytes == parsed_before);
        if (!valid)
            break;
    }
    return outcome;
}

static void release(struct outcome *outcome)
{
    buffer_release(&outcome->requests);
    request_parser_release(&outcome->parser);
}

static void require_same_in_pieces(const struct outcome *whole, struct slice stream,
                                   bool authenticated, size_t longest_piece)
{
    struct outcome split = parse(stream, authenticated, longest_piece);
    REQUIRE(split.parsed_bytes == whole->parsed_bytes);
    REQUIRE(slice_equal(buffer_slice(&split.requests), buffer_slice(&whole->requests)));
    REQUIRE(strcmp(split.parser.error, whole->parser.error) == 0);
    release(&split);
}

static void check(struct slice stream, bool authenticated)
{
    struct outcome whole = parse(stream, authenticated, 0);
    require_same_in_pieces(&whole, stream, authenticated, 1 + 2 * stream.len / RANDOM_PIECES);
    if (stream.len <= BYTEWISE_MAX_BYTES)
        require_same_in_pieces(&whole, stream, authenticated, 1);

    struct outcome again = parse(buffer_slice(&whole.requests), true, 0);
    REQUIRE(slice_equal(buffer_slice(&again.requests), buffer_slice(&whole.requests)));
    release(&again);
    release(&whole);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    size_t used_before = zmalloc_used_memory();
    check((struct slice){(const char *)data, size}, size % 2 == 0);
    REQUIRE(zmalloc_used_memory() == used_before);
    return 0;
}
