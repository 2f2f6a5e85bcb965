/* Holds all client buffers together under maxmemory-clients, and within the room that maxrss
 * leaves, by closing the client that holds the most. No key is ever evicted for a buffer. */
#include "server/connection.h"
#include "server/sockets.h"

enum {
    /* Buffers this small are let through at maxrss, so that INFO and DEL keep working there. */
    ALWAYS_ALLOWED_BYTES = 2 * SHARED_OUTPUT_BYTES,
    ALWAYS_ALLOWED_TOGETHER_BYTES = 2 * 1024 * 1024,
};

static size_t granted(const struct buffer *buffer)
{
    return buffer->capacity > 0 ? zmalloc_granted(buffer->capacity) : 0;
}

size_t connection_held_bytes(const struct connection *connection)
{
    return granted(&connection->input) + granted(&connection->output) +
           connection->session.held_bytes;
}

struct connection *client_limits_largest(const struct clients *clients,
                                         const struct connection *except)
{
    struct connection *largest = NULL;
    for (struct connection *connection = TAILQ_FIRST(&clients->all);
         connection && clients->held_bytes > 0; connection = TAILQ_NEXT(connection, on_all)) {
        if (!connection->is_closed && connection != except && connection != clients->running &&
            connection->counted_bytes > (largest ? largest->counted_bytes : 0))
            largest = connection;
    }
    return largest;
}

void client_limits_evict(struct connection *connection)
{
    struct clients *clients = connection->clients;
    const char *name = connection->session.name;
    char address[CLIENT_ADDRESS_SIZE];
    sockets_name(connection->fd, true, address);
    log_write(LEVEL_WARNING,
              "closed client %llu (%s%s%.64s), which held %zu bytes: client buffers have no more "
              "room under %s",
              (unsigned long long)connection->session.id, address, name ? ", " : "",
              name ? name : "", connection_held_bytes(connection),
              clients->refusing_limit ? clients->refusing_limit : "maxmemory-clients");
    clients->counters.evicted++;
    connection_close(connection);
}

/* Whether clients may hold `total_bytes`, of which `fresh_bytes` are about to be allocated for one
 * that will then hold `own_bytes`. */
static bool has_room(struct clients *clients, size_t total_bytes, size_t own_bytes,
                     size_t fresh_bytes)
{
    size_t limit = clients->settings.all_limit_bytes;
    bool is_small =
        own_bytes <= ALWAYS_ALLOWED_BYTES && total_bytes <= ALWAYS_ALLOWED_TOGETHER_BYTES;
    if (limit > 0 && total_bytes > limit)
        clients->refusing_limit = "maxmemory-clients";
    else if (!is_small && !store_has_room_for_buffers(clients->store, fresh_bytes))
        clients->refusing_limit = "maxrss";
    else
        return true;
    return false;
}

/* Closes larger clients until this one may hold `own_bytes`. False if it is the largest itself. */
static bool make_room(struct connection *connection, size_t own_bytes, size_t fresh_bytes)
{
    struct clients *clients = connection->clients;
    while (!has_room(clients, clients->held_bytes - connection->counted_bytes + own_bytes,
                     own_bytes, fresh_bytes)) {
        struct connection *largest = client_limits_largest(clients, connection);
        if (!largest || largest->counted_bytes < own_bytes)
            return false;
        client_limits_evict(largest);
    }
    return true;
}

bool client_limits_may_grow(void *owner, size_t old_capacity, size_t capacity)
{
    struct connection *connection = owner;
    /* Growing may copy, and then both blocks are in memory for a moment. */
    return make_room(connection, connection_held_bytes(connection) + capacity - old_capacity,
                     capacity);
}

bool client_limits_parser_may_grow(void *owner, size_t old_capacity, size_t capacity)
{
    (void)old_capacity;
    const struct clients *clients = owner;
    return capacity <= SHARED_INPUT_BYTES || client_limits_may_grow(clients->running, 0, capacity);
}

void client_limits_recount(struct connection *connection)
{
    size_t held = connection_held_bytes(connection);
    size_t counted = connection->counted_bytes;
    /* Buffers have asked before growing; a transaction's queue has not. */
    size_t unasked = connection->session.transaction ? held - counted : 0;
    if (held > counted && !make_room(connection, held, unasked)) {
        client_limits_evict(connection);
        return;
    }
    connection->clients->held_bytes += held - counted;
    connection->counted_bytes = held;
}

void client_limits_enforce(struct clients *clients)
{
    struct connection *largest;
    while (!has_room(clients, clients->held_bytes, 0, 0) &&
           (largest = client_limits_largest(clients, NULL)))
        client_limits_evict(largest);
}
