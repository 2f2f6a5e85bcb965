#include "store/zset_packed.h"

#include <math.h>

/* A whole score is one of the pack's integers. Any other is a mark that no integer starts with,
 * then the double's bytes from the top, less the zeros at the end. */
#define FRACTION_MARK 'f'
#define WHOLE_SCORE_LIMIT 0x1p63

static struct slice encode_score(double score, struct pack_digits *room)
{
    if (fabs(score) < WHOLE_SCORE_LIMIT && score == (double)(int64_t)score &&
        !(score == 0 && signbit(score)))
        return (struct slice){room->text, number_format_int(room->text, (int64_t)score)};
    uint64_t bits;
    memcpy(&bits, &score, sizeof bits);
    size_t len = 0;
    room->text[len++] = FRACTION_MARK;
    for (; bits != 0; bits <<= 8)
        room->text[len++] = (char)(bits >> 56);
    return (struct slice){room->text, len};
}

static double score_at(const struct pack *pack, struct pack_at at)
{
    int64_t whole;
    if (pack_read_int(pack, at, &whole))
        return (double)whole;
    struct pack_digits unused;
    struct slice item = pack_read(pack, at, &unused);
    uint64_t bits = 0;
    for (size_t i = 1; i < item.len; i++)
        bits |= (uint64_t)(unsigned char)item.data[i] << (64 - 8 * i);
    double score;
    memcpy(&score, &bits, sizeof score);
    return score;
}

static size_t score_size(double score)
{
    struct pack_digits room;
    return pack_item_size(encode_score(score, &room));
}

/* A new score loses the sign of zero, as it does in Redis's packed form. */
static double packed_score(const struct zset_pair *pair)
{
    return pair->score == 0 ? 0 : pair->score;
}

/* Before the member, or at the end. */
static struct pack_at find(const struct pack *pack, struct slice member)
{
    struct pack_at at = pack_start();
    pack_find(pack, &at, member, 2);
    return at;
}

/* False at the end. */
static bool read_score(const struct pack *pack, struct pack_at member_at, double *score)
{
    if (pack_is_end(pack, member_at))
        return false;
    *score = score_at(pack, pack_next(pack, member_at));
    return true;
}

bool zset_packed_score(const struct pack *pack, struct slice member, double *score)
{
    return read_score(pack, find(pack, member), score);
}

/* Whether the member whose score is at `at` lies before the place. */
static inline bool is_before(const struct pack *pack, struct pack_at at,
                             const struct zset_place *place)
{
    double score = score_at(pack, at);
    int side = zset_place_by_score(place, score);
    struct pack_digits digits;
    return side != 0
               ? side > 0
               : zset_place_follows(place, score, pack_read(pack, pack_prev(pack, at), &digits));
}

/* Moves *at on to the place, and returns the number of members passed. */
static size_t seek_up(const struct pack *pack, const struct zset_place *place, struct pack_at *at)
{
    size_t passed = 0;
    for (; !pack_is_end(pack, *at); passed++) {
        struct pack_at score_place = pack_next(pack, *at);
        if (!is_before(pack, score_place, place))
            break;
        *at = pack_next(pack, score_place);
    }
    return passed;
}

static void seek_down(const struct pack *pack, const struct zset_place *place, struct pack_at *at)
{
    while (at->offset > 0) {
        struct pack_at score_place = pack_prev(pack, *at);
        if (is_before(pack, score_place, place))
            break;
        *at = pack_prev(pack, score_place);
    }
}

size_t zset_packed_rank_at(const struct pack *pack, const struct zset_place *place)
{
    struct pack_at at = pack_start();
    return seek_up(pack, place, &at);
}

bool zset_packed_rank(const struct pack *pack, struct slice member, size_t *rank)
{
    struct zset_place place = {.by = ZSET_BY_BOTH, .member = member};
    if (!zset_packed_score(pack, member, &place.score))
        return false;
    *rank = zset_packed_rank_at(pack, &place);
    return true;
}

static bool visit_at(const struct pack *pack, struct pack_at at, element_fn *visit, void *context)
{
    struct pack_digits digits;
    struct element element = {.member = pack_read(pack, at, &digits),
                              .score = score_at(pack, pack_next(pack, at))};
    return visit(context, &element);
}

bool zset_packed_walk(const struct pack *pack, size_t first, size_t count, bool reverse,
                      element_fn *visit, void *context)
{
    struct pack_at at = pack_seek(pack, 2 * (reverse ? first + count : first));
    for (; count > 0; count--) {
        if (reverse)
            at = pack_prev(pack, pack_prev(pack, at));
        if (!visit_at(pack, at, visit, context))
            return false;
        if (!reverse)
            at = pack_next(pack, pack_next(pack, at));
    }
    return true;
}

void zset_packed_draw(const struct pack *pack, struct random *random, element_fn *visit,
                      void *context)
{
    struct pack_at places[ZSET_PACKED_MEMBERS_MAX] = {0};
    size_t length = zset_packed_length(pack);
    for (size_t i = 1; i < length; i++)
        places[i] = pack_next(pack, pack_next(pack, places[i - 1]));
    while (visit_at(pack, places[random_below(random, length)], visit, context))
        continue;
}

void zset_packed_plan(const struct pack *pack, struct zset_write *write)
{
    size_t length = zset_packed_length(pack);
    for (size_t i = 0; i < write->count; i++) {
        struct zset_pair *pair = &write->pairs[i];
        struct pack_at at = find(pack, pair->member);
        if (i == 0)
            write->first_at = at;
        double old;
        bool found = read_score(pack, at, &old);
        if (!zset_plan_pair(write, pair, found ? &old : NULL) || (found && old == pair->score))
            continue;
        size_t size = score_size(packed_score(pair));
        if (found) {
            size_t old_size = score_size(old);
            write->pack_more += size > old_size ? size - old_size : 0;
        } else {
            write->pack_more += size + pack_item_size(pair->member);
            write->outgrows_pack |=
                ++length > ZSET_PACKED_MEMBERS_MAX || pair->member.len > ZSET_PACKED_NAME_MAX;
        }
    }
}

bool zset_packed_apply(struct pack **pack, struct zset_write *write)
{
    if (!pack_reserve(pack, write->pack_more))
        return false;
    for (size_t i = 0; i < write->count; i++) {
        const struct zset_pair *pair = &write->pairs[i];
        struct pack_at at = i == 0 ? write->first_at : find(*pack, pair->member);
        double old;
        bool found = read_score(*pack, at, &old);
        if (!zset_count_pair(write, pair, found ? &old : NULL))
            continue;
        if (found)
            pack_write(*pack, at, 2, NULL, 0);
        struct zset_place place = {ZSET_BY_BOTH, pair->score, pair->member, false};
        struct pack_digits room;
        struct slice items[] = {pair->member, encode_score(packed_score(pair), &room)};
        /* From the old place, or for a new member from the end, since scores tend to rise. */
        if (found && pair->score > old)
            seek_up(*pack, &place, &at);
        else
            seek_down(*pack, &place, &at);
        pack_write(*pack, at, 0, items, 2);
    }
    pack_trim(pack);
    return true;
}

bool zset_packed_append(struct pack **pack, struct slice member, double score)
{
    struct pack_digits room;
    struct slice items[] = {member, encode_score(score, &room)};
    return pack_splice(pack, pack_end(*pack), 0, items, 2);
}

bool zset_packed_remove(struct pack **pack, struct slice member)
{
    struct pack_at at = find(*pack, member);
    if (pack_is_end(*pack, at))
        return false;
    pack_remove(pack, at, 2);
    return true;
}

void zset_packed_remove_range(struct pack **pack, size_t first, size_t count)
{
    pack_remove(pack, pack_seek(*pack, 2 * first), 2 * count);
}
