#include "commands/interest.h"

static struct slice name_of(const void *key)
{
    return ((const struct wanted_key *)key)->name;
}

static void mark_ready(struct interests *interests, struct wanted_key *key)
{
    if (key->is_ready || TAILQ_EMPTY(&key->interests[INTEREST_WAIT]))
        return;
    key->is_ready = true;
    STAILQ_INSERT_TAIL(&interests->ready, key, on_ready);
}

static void touch(struct interests *interests, struct wanted_key *key)
{
    for (struct interest *watch = TAILQ_FIRST(&key->interests[INTEREST_WATCH]); watch;
         watch = TAILQ_NEXT(watch, on_key))
        watch->session->watch_lost = true;
    mark_ready(interests, key);
}

static void on_key_changed(void *context, int db, struct slice name)
{
    struct interests *interests = context;
    const struct index *keys = &interests->by_db[db];
    struct wanted_key *key = index_find(keys, index_hash(keys, name), name);
    if (key)
        touch(interests, key);
}

static void on_db_replaced(void *context, int db, const struct db *with)
{
    struct interests *interests = context;
    struct index_batch batch;
    uint64_t cursor = 0;
    do {
        cursor = index_scan(&interests->by_db[db], cursor, INDEX_BATCH_MAX, &batch);
        for (size_t i = 0; i < batch.count; i++) {
            struct slice name = name_of(batch.items[i]);
            if (db_holds(store_db(interests->store, db), name) || (with && db_holds(with, name)))
                touch(interests, batch.items[i]);
        }
    } while (cursor != 0);
}

void interests_init(struct interests *interests, struct store *store)
{
    *interests =
        (struct interests){.store = store, .observer = {on_key_changed, on_db_replaced, interests}};
    STAILQ_INIT(&interests->ready);
    interests->by_db = zmalloc((size_t)store_db_count(store) * sizeof(struct index));
    for (int db = 0; db < store_db_count(store); db++)
        index_init(&interests->by_db[db], name_of, ZMALLOC_CLIENTS);
}

void interests_release(struct interests *interests)
{
    zfree(interests->by_db);
}

static struct wanted_key *find_or_create(struct interests *interests, int db, struct slice name)
{
    struct index *keys = &interests->by_db[db];
    uint64_t hash = index_hash(keys, name);
    struct wanted_key *key = index_find(keys, hash, name);
    if (key || !(key = ztrymalloc_for(ZMALLOC_CLIENTS, sizeof *key + name.len)))
        return key;
    *key = (struct wanted_key){.db = db, .name = {memcpy(key + 1, name.data, name.len), name.len}};
    for (int kind = 0; kind < INTEREST_KINDS; kind++)
        TAILQ_INIT(&key->interests[kind]);
    index_insert(keys, hash, key);
    if (interests->key_count++ == 0)
        store_observe(interests->store, &interests->observer);
    return key;
}

static void drop_if_unwanted(struct interests *interests, struct wanted_key *key)
{
    if (key->is_ready || !TAILQ_EMPTY(&key->interests[INTEREST_WATCH]) ||
        !TAILQ_EMPTY(&key->interests[INTEREST_WAIT]))
        return;
    struct index *keys = &interests->by_db[key->db];
    index_remove(keys, index_hash(keys, key->name), key);
    zfree_for(ZMALLOC_CLIENTS, key, sizeof *key + key->name.len);
    if (--interests->key_count == 0)
        store_observe(interests->store, NULL);
}

/* A shared key is counted in full for each session, so that none can hold memory unseen. */
static size_t key_bytes(const struct wanted_key *key)
{
    return zmalloc_granted(sizeof *key + key->name.len);
}

/* Searches the session's list and the key's together, so the cost is that of the shorter. */
static bool is_listed(const struct interest *list, const struct wanted_key *key,
                      enum interest_kind kind, const struct session *session)
{
    for (const struct interest *other = TAILQ_FIRST(&key->interests[kind]); list && other;
         list = list->next, other = TAILQ_NEXT(other, on_key)) {
        if (list->key == key || other->session == session)
            return true;
    }
    return false;
}

bool interests_add(struct interests *interests, struct session *session, struct interest **list,
                   enum interest_kind kind, struct slice name)
{
    struct wanted_key *key = find_or_create(interests, session->db, name);
    if (!key)
        return false;
    if (is_listed(*list, key, kind, session))
        return true;
    struct interest *interest = session_alloc(session, sizeof *interest);
    if (!interest) {
        drop_if_unwanted(interests, key);
        return false;
    }
    *interest = (struct interest){.next = *list, .session = session, .key = key, .kind = kind};
    *list = interest;
    TAILQ_INSERT_TAIL(&key->interests[kind], interest, on_key);
    session->held_bytes += key_bytes(key);
    return true;
}

void interests_drop(struct interests *interests, struct interest **list)
{
    while (*list) {
        struct interest *interest = *list;
        *list = interest->next;
        TAILQ_REMOVE(&interest->key->interests[interest->kind], interest, on_key);
        interest->session->held_bytes -= key_bytes(interest->key);
        drop_if_unwanted(interests, interest->key);
        session_free(interest->session, interest, sizeof *interest);
    }
}

void interests_pop_ready(struct interests *interests)
{
    struct wanted_key *key = STAILQ_FIRST(&interests->ready);
    STAILQ_REMOVE_HEAD(&interests->ready, on_ready);
    key->is_ready = false;
    drop_if_unwanted(interests, key);
}
