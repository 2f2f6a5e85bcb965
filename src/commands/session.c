#include "commands/session.h"

#include "commands/blocking.h"
#include "commands/transaction.h"

void *session_alloc(struct session *session, size_t size)
{
    void *block = ztrymalloc_for(ZMALLOC_CLIENTS, size);
    if (block)
        session->held_bytes += zmalloc_granted(size);
    return block;
}

void session_free(struct session *session, void *block, size_t size)
{
    session->held_bytes -= zmalloc_granted(size);
    zfree_for(ZMALLOC_CLIENTS, block, size);
}

bool session_set_text(struct session *session, char **field, struct slice text)
{
    char *copy = NULL;
    size_t len = text.len > 0 ? strnlen(text.data, text.len) : 0;
    if (len > 0) {
        copy = session_alloc(session, len + 1);
        if (!copy)
            return false;
        memcpy(copy, text.data, len);
        copy[len] = '\0';
    }
    if (*field)
        session_free(session, *field, strlen(*field) + 1);
    *field = copy;
    return true;
}

void session_clear(struct session *session, struct dispatcher *dispatcher)
{
    transaction_discard(session, dispatcher);
    blocking_cancel(session, dispatcher);
    session_set_text(session, &session->name, slice_of(""));
    session_set_text(session, &session->library_name, slice_of(""));
    session_set_text(session, &session->library_version, slice_of(""));
}
