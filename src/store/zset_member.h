/* One member of a large sorted set: a block that both the index and the tree point to.
 *
 *   | score 8 | length 1 | name |     or, from 255 bytes on,     | score 8 | 255 | length 8 | name
 * |
 */
#ifndef STORE_ZSET_MEMBER_H
#define STORE_ZSET_MEMBER_H

#include <stdint.h>

#include "base/slice.h"

struct zset_member {
    double score;
    unsigned char short_len;
    char rest[];
};

enum {
    ZSET_MEMBER_LONG = UINT8_MAX
};

static inline size_t zset_member_size(size_t len)
{
    return offsetof(struct zset_member, rest) + (len < ZSET_MEMBER_LONG ? 0 : sizeof len) + len;
}

static inline struct slice zset_member_name(const struct zset_member *member)
{
    if (member->short_len < ZSET_MEMBER_LONG)
        return (struct slice){member->rest, member->short_len};
    size_t len;
    memcpy(&len, member->rest, sizeof len);
    return (struct slice){member->rest + sizeof len, len};
}

static inline void zset_member_lay_out(struct zset_member *member, struct slice name, double score)
{
    char *text = member->rest;
    member->score = score;
    member->short_len = name.len < ZSET_MEMBER_LONG ? (unsigned char)name.len : ZSET_MEMBER_LONG;
    if (member->short_len == ZSET_MEMBER_LONG) {
        memcpy(text, &name.len, sizeof name.len);
        text += sizeof name.len;
    }
    memcpy(text, name.data, name.len);
}

#endif
