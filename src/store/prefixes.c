#include "store/prefixes.h"

#include <stdio.h>
#include <stdlib.h>

#include "store/index.h"
#include "store/prefix_name.h"

enum {
    ROWS_OPEN = 3072, /* given for the asking */
    ROWS_MAX = 4096,  /* the rest are kept for prefixes that prove large */
    ROWS_CROWDED = ROWS_MAX - 256,
    SKETCH_SLOTS = 1024,
    ADMISSIONS_PER_RANKING = 64,
};

/* A row's part in one database, so that flushing that database needs no scan of its keys. */
struct share {
    struct share *next;
    const struct db *db;
    struct usage usage;
};

struct row {
    struct usage usage;
    struct share *shares;
    size_t quota_bytes;
    uint64_t claim; /* the write that `claimed_bytes` belongs to */
    int64_t claimed_bytes;
    bool retiring; /* takes no new keys, and loses the rest in the running recount */
    uint8_t id_len;
    char id[PREFIX_ID_MAX];
};

/* A majority vote, by bytes, among the untracked prefixes that hash to one slot. */
struct candidate {
    uint64_t hash;
    uint64_t bytes;
};

struct prefixes {
    char separator[STORE_SEPARATOR_MAX];
    size_t separator_len;
    int depth;
    size_t top;

    struct index rows;
    struct row *latest; /* writes tend to come in runs of one prefix */
    struct row none;    /* keys with no separator */
    struct row untracked;

    struct candidate sketch[SKETCH_SLOTS];
    uint64_t bar_bytes;         /* a candidate must exceed it */
    uint64_t highest_bar_bytes; /* since the last recount */
    size_t admissions;          /* since the bar was set */
    enum recount_need need;
    bool refilling; /* the running recount hands out open rows */

    bool has_quotas;
    uint64_t claim;
    char refused[PREFIX_NAME_SIZE];
};

/* A key's prefix, looked up. */
struct lookup {
    struct row *row; /* NULL if it has none; then `id` and `hash` are set */
    struct slice id;
    uint64_t hash;
    char room[PREFIX_ID_MAX];
};

static struct slice row_id(const void *item)
{
    const struct row *row = item;
    return (struct slice){row->id, row->id_len};
}

static void look_up_prefix(struct prefixes *prefixes, struct slice prefix, struct lookup *found)
{
    found->id = prefix_id(prefix, found->room);
    if (prefixes->latest && slice_equal(row_id(prefixes->latest), found->id)) {
        found->row = prefixes->latest;
        return;
    }
    found->hash = index_hash(&prefixes->rows, found->id);
    found->row = prefixes->latest = index_find(&prefixes->rows, found->hash, found->id);
}

static void look_up(struct prefixes *prefixes, struct slice key, struct lookup *found)
{
    struct slice separator = {prefixes->separator, prefixes->separator_len};
    struct slice prefix;
    if (prefix_of_key(key, separator, prefixes->depth, &prefix))
        look_up_prefix(prefixes, prefix, found);
    else
        found->row = &prefixes->none;
}

/* Visits every row of the index. The visitor may drop the row that it is given. */
static void each_row(const struct prefixes *prefixes, void (*visit)(void *, struct row *),
                     void *context)
{
    struct index_batch batch;
    uint64_t cursor = 0;
    do {
        cursor = index_scan(&prefixes->rows, cursor, INDEX_BATCH_MAX, &batch);
        for (size_t i = 0; i < batch.count; i++)
            visit(context, batch.items[i]);
    } while (cursor != 0);
}

static void row_create(struct prefixes *prefixes, struct lookup *found)
{
    struct row *row = zcalloc(sizeof *row);
    row->id_len = (uint8_t)found->id.len;
    memcpy(row->id, found->id.data, found->id.len);
    index_insert(&prefixes->rows, found->hash, row);
    found->row = row;
    if (prefixes->untracked.usage.keys > 0 && prefixes->need == RECOUNT_NOT_NEEDED)
        prefixes->need = RECOUNT_WANTED;
}

static void drop_if_unused(void *context, struct row *row)
{
    struct prefixes *prefixes = context;
    if (row->usage.keys > 0 || row->quota_bytes > 0 || row == &prefixes->none ||
        row == &prefixes->untracked)
        return;
    index_remove(&prefixes->rows, index_hash(&prefixes->rows, row_id(row)), row);
    zfree_sized(row, sizeof *row);
    prefixes->latest = NULL;
}

static struct share **find_share(struct row *row, const struct db *db)
{
    struct share **link = &row->shares;
    while (*link && (*link)->db != db)
        link = &(*link)->next;
    return link;
}

static void row_count(struct prefixes *prefixes, struct row *row, const struct db *db, int64_t keys,
                      int64_t bytes)
{
    struct share **link = find_share(row, db);
    if (!*link) {
        *link = zcalloc(sizeof **link);
        (*link)->db = db;
    }
    struct share *share = *link;
    share->usage.keys += (uint64_t)keys;
    share->usage.bytes += (uint64_t)bytes;
    row->usage.keys += (uint64_t)keys;
    row->usage.bytes += (uint64_t)bytes;
    if (share->usage.keys == 0) {
        *link = share->next;
        zfree_sized(share, sizeof *share);
        drop_if_unused(prefixes, row);
    }
}

/* The largest rows, largest first. */
struct ranking {
    struct row **rows;
    size_t count;
    size_t want;
};

static bool outranks(const struct row *a, const struct row *b)
{
    if (a->usage.bytes != b->usage.bytes)
        return a->usage.bytes > b->usage.bytes;
    return slice_compare(row_id(a), row_id(b)) < 0;
}

static void rank_row(void *context, struct row *row)
{
    struct ranking *ranking = context;
    if (ranking->count == ranking->want) {
        if (ranking->want == 0 || !outranks(row, ranking->rows[ranking->count - 1]))
            return;
        ranking->count--;
    }
    size_t low = 0;
    for (size_t high = ranking->count; low < high;) {
        size_t middle = (low + high) / 2;
        if (outranks(row, ranking->rows[middle]))
            high = middle;
        else
            low = middle + 1;
    }
    memmove(ranking->rows + low + 1, ranking->rows + low,
            (ranking->count++ - low) * sizeof(void *));
    ranking->rows[low] = row;
}

/* The size of the row in the given place, or 0 if there are fewer. */
static uint64_t bytes_at_rank(const struct prefixes *prefixes, size_t place)
{
    struct row *rows[ROWS_OPEN];
    struct ranking ranking = {rows, 0, place};
    each_row(prefixes, rank_row, &ranking);
    return place > 0 && ranking.count == place ? rows[place - 1]->usage.bytes : 0;
}

static void set_bar(struct prefixes *prefixes)
{
    prefixes->bar_bytes = bytes_at_rank(prefixes, prefixes->top ? prefixes->top : 1);
    prefixes->admissions = 0;
    if (prefixes->bar_bytes > prefixes->highest_bar_bytes)
        prefixes->highest_bar_bytes = prefixes->bar_bytes;
}

/* Counts a change for a prefix that has no row. Returns the sketch's figure for it. */
static uint64_t vote(struct prefixes *prefixes, uint64_t hash, int64_t bytes)
{
    struct candidate *slot = &prefixes->sketch[hash % SKETCH_SLOTS];
    if (slot->hash == hash) {
        slot->bytes = (int64_t)slot->bytes + bytes > 0 ? slot->bytes + (uint64_t)bytes : 0;
    } else if (bytes >= (int64_t)slot->bytes) {
        *slot = (struct candidate){hash, (uint64_t)bytes};
    } else {
        slot->bytes -= bytes > 0 ? (uint64_t)bytes : 0;
        return 0;
    }
    return slot->bytes;
}

/* Gives a prefix a row if there are plenty, or if with `bytes` more it has earned one. */
static void consider(struct prefixes *prefixes, struct lookup *found, int64_t bytes)
{
    bool all_tracked = prefixes->untracked.usage.keys == 0;
    if (prefixes->rows.count < ROWS_OPEN && (all_tracked || prefixes->refilling)) {
        row_create(prefixes, found);
        prefixes->admissions = ADMISSIONS_PER_RANKING;
        return;
    }
    if (prefixes->admissions >= ADMISSIONS_PER_RANKING)
        set_bar(prefixes);
    if (vote(prefixes, found->hash, bytes) <= prefixes->bar_bytes)
        return;
    if (prefixes->rows.count < ROWS_MAX) {
        row_create(prefixes, found);
        prefixes->sketch[found->hash % SKETCH_SLOTS].bytes = 0;
        prefixes->admissions++;
    } else if (prefixes->need == RECOUNT_NOT_NEEDED) {
        prefixes->need = RECOUNT_WANTED;
    }
}

void prefixes_add(struct prefixes *prefixes, const struct db *db, struct entry *entry, size_t bytes)
{
    struct lookup found;
    look_up(prefixes, entry_key(entry), &found);
    if (!found.row)
        consider(prefixes, &found, (int64_t)bytes);
    entry->named = found.row && !found.row->retiring;
    row_count(prefixes, entry->named ? found.row : &prefixes->untracked, db, 1, (int64_t)bytes);
}

static void count_existing(struct prefixes *prefixes, const struct db *db,
                           const struct entry *entry, int64_t keys, int64_t bytes)
{
    struct lookup found;
    look_up(prefixes, entry_key(entry), &found);
    if (found.row && entry->named) {
        row_count(prefixes, found.row, db, keys, bytes);
        return;
    }
    row_count(prefixes, &prefixes->untracked, db, keys, bytes);
    if (found.row)
        return;
    if (bytes < 0) {
        vote(prefixes, found.hash, bytes);
    } else if (vote(prefixes, found.hash, bytes) > prefixes->bar_bytes &&
               prefixes->need == RECOUNT_NOT_NEEDED) {
        prefixes->need = RECOUNT_WANTED;
    }
}

void prefixes_remove(struct prefixes *prefixes, const struct db *db, const struct entry *entry,
                     size_t bytes)
{
    count_existing(prefixes, db, entry, -1, -(int64_t)bytes);
}

void prefixes_resize(struct prefixes *prefixes, const struct db *db, const struct entry *entry,
                     int64_t change_bytes)
{
    count_existing(prefixes, db, entry, 0, change_bytes);
}

struct flush {
    struct prefixes *prefixes;
    const struct db *db;
};

static void flush_row(void *context, struct row *row)
{
    const struct flush *flush = context;
    const struct share *share = *find_share(row, flush->db);
    if (share)
        row_count(flush->prefixes, row, flush->db, -(int64_t)share->usage.keys,
                  -(int64_t)share->usage.bytes);
}

void prefixes_flush(struct prefixes *prefixes, const struct db *db)
{
    struct flush flush = {prefixes, db};
    each_row(prefixes, flush_row, &flush);
    flush_row(&flush, &prefixes->none);
    flush_row(&flush, &prefixes->untracked);
    memset(prefixes->sketch, 0, sizeof prefixes->sketch);
}

static void clear_quota(void *context, struct row *row)
{
    row->quota_bytes = 0;
    drop_if_unused(context, row);
}

void prefixes_configure(struct prefixes *prefixes, const struct store_settings *settings)
{
    prefixes->top = settings->prefix_top;
    prefixes->has_quotas = settings->quota_count > 0;
    prefixes->none.quota_bytes = 0;
    each_row(prefixes, clear_quota, prefixes);
    for (size_t i = 0; i < settings->quota_count; i++) {
        struct lookup found = {.row = &prefixes->none};
        if (!slice_equal(settings->quotas[i].prefix, slice_of("(none)")))
            look_up_prefix(prefixes, settings->quotas[i].prefix, &found);
        if (!found.row)
            row_create(prefixes, &found);
        found.row->quota_bytes = settings->quotas[i].limit_bytes;
        found.row->retiring = false;
        drop_if_unused(prefixes, found.row);
    }
    if (prefixes->has_quotas && prefixes->untracked.usage.keys > 0)
        prefixes->need = RECOUNT_URGENT;
}

struct prefixes *prefixes_create(const struct store_settings *settings)
{
    struct prefixes *prefixes = zcalloc(sizeof *prefixes);
    prefixes->separator_len = settings->prefix_separator.len;
    memcpy(prefixes->separator, settings->prefix_separator.data, prefixes->separator_len);
    prefixes->depth = settings->prefix_depth;
    index_init(&prefixes->rows, row_id, ZMALLOC_OTHER);
    prefixes_configure(prefixes, settings);
    return prefixes;
}

void prefixes_destroy(struct prefixes *prefixes)
{
    each_row(prefixes, clear_quota, prefixes);
    zfree_sized(prefixes, sizeof *prefixes);
}

static void name_row(const struct prefixes *prefixes, const struct row *row,
                     char name[PREFIX_NAME_SIZE])
{
    if (row == &prefixes->none)
        snprintf(name, PREFIX_NAME_SIZE, "(none)");
    else
        prefix_name(row_id(row), name);
}

bool prefixes_have_quotas(const struct prefixes *prefixes)
{
    return prefixes->has_quotas;
}

void prefixes_start_claim(struct prefixes *prefixes)
{
    prefixes->claim++;
}

bool prefixes_claim(struct prefixes *prefixes, struct slice key, int64_t bytes)
{
    if (!prefixes->has_quotas)
        return true;
    struct lookup found;
    look_up(prefixes, key, &found);
    struct row *row = found.row;
    if (!row || row->quota_bytes == 0)
        return true;
    row->claimed_bytes = (row->claim == prefixes->claim ? row->claimed_bytes : 0) + bytes;
    row->claim = prefixes->claim;
    if (row->claimed_bytes <= 0 ||
        row->usage.bytes + (size_t)row->claimed_bytes <= row->quota_bytes)
        return true;
    name_row(prefixes, row, prefixes->refused);
    return false;
}

const char *prefixes_refused(const struct prefixes *prefixes)
{
    return prefixes->refused;
}

enum recount_need prefixes_review(struct prefixes *prefixes)
{
    if (prefixes->untracked.usage.keys == 0) {
        prefixes->highest_bar_bytes = 0;
        return prefixes->need = RECOUNT_NOT_NEEDED;
    }
    set_bar(prefixes);
    /* When rows have shrunk or gone, an untracked prefix may deserve one without being written. */
    bool has_fallen = prefixes->bar_bytes < prefixes->highest_bar_bytes / 2;
    bool is_lopsided = prefixes->rows.count < ROWS_OPEN / 2 || prefixes->rows.count > ROWS_CROWDED;
    if (prefixes->need == RECOUNT_NOT_NEEDED && (has_fallen || is_lopsided))
        prefixes->need = RECOUNT_WANTED;
    return prefixes->need;
}

struct retirement {
    uint64_t up_to_bytes;
    size_t left;
};

static void retire_row(void *context, struct row *row)
{
    struct retirement *retirement = context;
    row->retiring = retirement->left > 0 && row->quota_bytes == 0 &&
                    row->usage.bytes <= retirement->up_to_bytes;
    retirement->left -= row->retiring;
}

void prefixes_start_recount(struct prefixes *prefixes)
{
    prefixes->need = RECOUNT_NOT_NEEDED;
    prefixes->refilling = prefixes->rows.count < ROWS_OPEN / 2;
    prefixes->highest_bar_bytes = prefixes->bar_bytes;
    memset(prefixes->sketch, 0, sizeof prefixes->sketch);
    if (prefixes->rows.count > ROWS_CROWDED) {
        struct retirement retirement = {bytes_at_rank(prefixes, ROWS_OPEN),
                                        prefixes->rows.count - ROWS_OPEN};
        each_row(prefixes, retire_row, &retirement);
    }
}

void prefixes_end_recount(struct prefixes *prefixes)
{
    prefixes->refilling = false;
}

void prefixes_recount(struct prefixes *prefixes, const struct db *db, struct entry *entry)
{
    struct lookup found;
    look_up(prefixes, entry_key(entry), &found);
    int64_t bytes = (int64_t)entry_bytes(entry);
    if (!found.row)
        consider(prefixes, &found, bytes);
    if (!found.row || entry->named != found.row->retiring)
        return;
    int64_t joins = entry->named ? -1 : 1;
    row_count(prefixes, &prefixes->untracked, db, -joins, -joins * bytes);
    row_count(prefixes, found.row, db, joins, joins * bytes);
    entry->named = !entry->named;
}

static void export_row(const struct prefixes *prefixes, const struct row *row,
                       struct store_stats *stats)
{
    struct prefix_stats *out = &stats->prefixes[stats->prefix_count++];
    name_row(prefixes, row, out->name);
    out->usage = row->usage;
    out->quota_bytes = row->quota_bytes;
    stats->other_prefixes.keys -= row->usage.keys;
    stats->other_prefixes.bytes -= row->usage.bytes;
}

void prefixes_read_stats(const struct prefixes *prefixes, struct usage total,
                         struct store_stats *stats)
{
    struct row *rows[STORE_PREFIX_TOP_MAX];
    struct ranking ranking = {rows, 0, prefixes->top};
    each_row(prefixes, rank_row, &ranking);

    stats->prefixes_tracked = prefixes->rows.count;
    stats->other_prefixes = total;
    stats->prefix_count = 0;
    const struct row *none = prefixes->none.usage.keys > 0 ? &prefixes->none : NULL;
    for (size_t i = 0; i < ranking.count; i++) {
        if (none && none->usage.bytes > rows[i]->usage.bytes) {
            export_row(prefixes, none, stats);
            none = NULL;
        }
        export_row(prefixes, rows[i], stats);
    }
    if (none)
        export_row(prefixes, none, stats);
}
