#include "commands/maps.h"

bool maps_put(struct call *call, struct edit *edit, struct member_list list, size_t *added)
{
    size_t length = map_length(edit->object);
    struct map_plan plan;
    map_plan(edit->object, list, &plan);
    enum write_status status = plan.growth > 0 ? edit_reserve(edit, plan.growth) : WRITE_OK;
    if (status == WRITE_OK && !map_put(&edit->object, &plan))
        status = WRITE_NO_MEMORY;
    *added = map_length(edit->object) - length;
    return write_succeeded(call, status);
}

void maps_remove(struct call *call, enum value_type type)
{
    struct edit edit;
    if (!open_edit(call, &edit, call->argv[1], type))
        return;
    size_t removed = 0;
    for (size_t i = 2; i < call->argc; i++)
        removed += map_remove(&edit.object, call->argv[i]);
    edit_close(&edit, removed);
    reply_int(call->reply, (int64_t)removed);
}

void maps_length(struct call *call, enum value_type type)
{
    const void *map;
    if (read_object(call, call->argv[1], type, &map))
        reply_int(call->reply, (int64_t)map_length(map));
}

void maps_contains(struct call *call, enum value_type type)
{
    const void *map;
    if (read_object(call, call->argv[1], type, &map))
        reply_int(call->reply, map_has(map, call->argv[2]));
}

bool maps_reply_member(void *reply, const struct element *element)
{
    reply_bulk(reply, element->member);
    return !reply_failed(reply);
}
