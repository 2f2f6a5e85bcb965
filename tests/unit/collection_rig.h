/* What the list and map tests share: texts of every stored form, allocations that fail on demand,
 * and checks against zmalloc's own count. Link with COLLECTION_RIG_WRAPS. */
#ifndef TESTS_COLLECTION_RIG_H
#define TESTS_COLLECTION_RIG_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include <cmocka.h>

#include "base/random.h"
#include "store/value.h"

#define NEVER_FAIL SIZE_MAX

/* After this many more try-allocations, all of them fail. */
static size_t allocations_left = NEVER_FAIL;

static bool may_allocate(void)
{
    if (allocations_left == 0)
        return false;
    allocations_left -= allocations_left != NEVER_FAIL;
    return true;
}

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
__typeof__(ztrymalloc_for) __real_ztrymalloc_for, __wrap_ztrymalloc_for;
__typeof__(ztryrealloc_for) __real_ztryrealloc_for, __wrap_ztryrealloc_for;
__typeof__(zmalloc_relocate) __wrap_zmalloc_relocate;

void *__wrap_ztrymalloc_for(enum zmalloc_purpose purpose, size_t size)
{
    return may_allocate() ? __real_ztrymalloc_for(purpose, size) : NULL;
}

void *__wrap_ztryrealloc_for(enum zmalloc_purpose purpose, void *p, size_t old_size, size_t size)
{
    return may_allocate() ? __real_ztryrealloc_for(purpose, p, old_size, size) : NULL;
}

/* Moves every block, on any back end, and spoils the old one. */
void *__wrap_zmalloc_relocate(void *p, size_t size)
{
    void *moved = memcpy(zmalloc_for(ZMALLOC_KEYS, size), p, size);
    zfree_for(ZMALLOC_KEYS, memset(p, 0xa5, size), size);
    return moved;
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static size_t held_bytes(void)
{
    size_t bytes[ZMALLOC_PURPOSES];
    zmalloc_used_by_purpose(bytes);
    assert_int_equal(bytes[ZMALLOC_CLIENTS], 0);
    return bytes[ZMALLOC_KEYS];
}

/* The object is all that the test holds. */
static void assert_bytes_exact(const struct value_ops *ops, const void *object)
{
    assert_int_equal(object ? ops->bytes(object) : 0, held_bytes());
}

/* Distinct texts: integers of every width, then short text, then text around each length at which
 * a layout changes. A test draws from a range of them. */
enum {
    TEXTS_SHORT_FROM = 3000,
    TEXTS_LONG_FROM = 6000,
    TEXTS_HUGE_FROM = 6100,
    TEXTS = 6110
};
static struct slice texts[TEXTS];

static struct slice make_text(size_t i)
{
    static const char *const odd[] = {"", "-0", "007", "+1", "9223372036854775808", "1 "};
    static const size_t long_lengths[] = {64, 65, 240, 241, 254, 255, 256, 1000};
    static const size_t huge_lengths[] = {5000, 8175, 8176, UINT16_MAX, UINT16_MAX + 1};
    char start[32];
    if (i < 128) { /* both sides of every power of two, down to INT64_MIN */
        int64_t edge = (int64_t)((UINT64_C(1) << (i / 2)) - 1);
        (void)snprintf(start, sizeof start, "%jd", (intmax_t)(i % 2 ? -edge - 1 : edge));
    } else if (i < TEXTS_SHORT_FROM) {
        (void)snprintf(start, sizeof start, "%zu", i * i * 2);
    } else if (i - TEXTS_SHORT_FROM < sizeof odd / sizeof *odd) {
        (void)snprintf(start, sizeof start, "%s", odd[i - TEXTS_SHORT_FROM]);
    } else {
        (void)snprintf(start, sizeof start, "t%0*zu", (int)(i % 25), i);
    }
    size_t len = strlen(start);
    if (i >= TEXTS_LONG_FROM)
        len = i < TEXTS_HUGE_FROM ? long_lengths[i % 8] : huge_lengths[i % 5];
    char *text = calloc(1, len + 1);
    assert_non_null(text);
    memcpy(text, start, strlen(start) + 1);
    return (struct slice){text, len};
}

static int make_texts(void **state)
{
    (void)state;
    for (size_t i = 0; i < TEXTS; i++)
        texts[i] = make_text(i);
    return 0;
}

#endif
