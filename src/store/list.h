/* Lists. NULL is the empty list. Items to be written must not point into the list that takes them.
 * A write that returns false ran out of memory and left the items as they were. */
#ifndef STORE_LIST_H
#define STORE_LIST_H

#include "store/pack.h"
#include "store/value.h"

enum list_end {
    LIST_HEAD,
    LIST_TAIL
};

/* A place before an item, or at the very end. Any write makes it invalid. */
struct list_place {
    size_t node;
    struct pack_at at;
};

size_t list_length(const void *list);

/* The place before item number `index`, which may be the length. */
struct list_place list_seek(const void *list, size_t index);
/* The item after the place. It points into the list or into `digits`. */
struct slice list_read(const void *list, struct list_place place, struct pack_digits *digits);

/* Visits items from number `index`, which exists, until the end `toward`. Returns false if `visit`
 * stopped it. */
bool list_walk(const void *list, size_t index, enum list_end toward, element_fn *visit,
               void *context);
/* Finds the first item equal to `item`, and gives the place before it or after it. */
bool list_find(const void *list, struct slice item, bool after, struct list_place *place);

/* Each *_growth() is the most that the write below it can add to the list's bytes. */
size_t list_push_growth(const void *list, enum list_end end, const struct slice *items,
                        size_t count);
bool list_push(void **list, enum list_end end, const struct slice *items, size_t count);

/* Inserts the item at the place or, with `replace`, puts it in place of the next one. */
size_t list_write_growth(const void *list, struct list_place place, bool replace,
                         struct slice item);
bool list_write(void **list, struct list_place place, bool replace, struct slice item);

/* These cannot fail. The first takes a count of at most the length. The second removes up to
 * `most` items equal to `item`, starting at the end `from`, and returns their number. */
void list_drop(void **list, enum list_end end, size_t count);
size_t list_remove(void **list, struct slice item, enum list_end from, size_t most);

#endif
