#include "commands/saved_call.h"

#include "commands/args.h"
#include "commands/session.h"

struct saved_call *saved_call_create(const struct call *call)
{
    size_t size =
        sizeof(struct saved_call) + call->argc * sizeof(struct slice) + args_bytes(call, 0);
    struct saved_call *saved = session_alloc(call->session, size);
    if (!saved)
        return NULL;
    *saved = (struct saved_call){.size = size, .argc = call->argc};
    char *bytes = (char *)(saved->argv + call->argc);
    for (size_t i = 0; i < call->argc; i++) {
        saved->argv[i] = (struct slice){bytes, call->argv[i].len};
        bytes = mempcpy(bytes, call->argv[i].data, call->argv[i].len);
    }
    return saved;
}

void saved_call_free(struct saved_call *saved, struct session *session)
{
    session_free(session, saved, saved->size);
}
