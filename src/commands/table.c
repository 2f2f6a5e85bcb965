#include "commands/table.h"

#include <assert.h>

#include "commands/dispatch_state.h"

#define FAMILY(name) extern const struct command_family name##_family;
#include "commands/families.h"
#undef FAMILY

const struct command_family *const command_families[] = {
#define FAMILY(name) &name##_family,
#include "commands/families.h"
#undef FAMILY
    NULL,
};

enum {
    NAME_MAX_BYTES = 32,
    SLOT_MASK = (1 << TABLE_SLOT_BITS) - 1
};

static inline uint64_t name_key(struct slice name)
{
    uint64_t key = 0;
    for (size_t i = 0; i < name.len; i++) {
        unsigned c = (unsigned char)name.data[i];
        key = key << 8 | (c - 'A' < 26 ? c | 0x20 : c);
    }
    return key;
}

static inline size_t first_slot(uint64_t key)
{
    return key * 0x9e3779b97f4a7c15 >> (64 - TABLE_SLOT_BITS);
}

static struct listing *list(struct table *table, const struct command *command)
{
    assert(table->count < ACTIVITY_COMMANDS_MAX);
    struct slice name = slice_of(command->name);
    table->listings[table->count] = (struct listing){.command = command,
                                                     .name_key = name_key(name),
                                                     .name_len = name.len,
                                                     .stats.name = command->name};
    return &table->listings[table->count++];
}

void table_init(struct table *table)
{
    for (const struct command_family *const *family = command_families; *family; family++) {
        for (const struct command *command = (*family)->commands; command->name; command++) {
            struct listing *listing = list(table, command);
            size_t slot = first_slot(listing->name_key);
            while (table->slots[slot])
                slot = (slot + 1) & SLOT_MASK;
            table->slots[slot] = listing;
            listing->subs = listing + 1;
            for (const struct command *sub = command->subcommands; sub && sub->name; sub++)
                list(table, sub);
        }
    }
}

struct listing *table_find(const struct table *table, struct slice name)
{
    if (name.len > NAME_MAX_BYTES)
        return NULL;
    uint64_t key = name_key(name);
    for (size_t slot = first_slot(key); table->slots[slot]; slot = (slot + 1) & SLOT_MASK) {
        struct listing *listing = table->slots[slot];
        if (listing->name_key == key && listing->name_len == name.len &&
            (name.len <= sizeof key || slice_is(name, listing->command->name)))
            return listing;
    }
    return NULL;
}

const struct command *dispatcher_find(const struct dispatcher *dispatcher, struct slice name)
{
    const struct listing *listing = table_find(&dispatcher->table, name);
    return listing ? listing->command : NULL;
}

const struct command *command_find_sub(const struct command *container, struct slice word)
{
    for (const struct command *sub = container->subcommands; sub && sub->name; sub++) {
        if (slice_is(word, strchr(sub->name, '|') + 1))
            return sub;
    }
    return NULL;
}
