/*   zipmap:    | pairs 1 | length | field | length | spare 1 | value | spare bytes | ... | 0xff |
 *   ziplist:   | size 4 | tail 4 | items 2 | previous size | lead | data | ...           | 0xff |
 *   listpack:  | size 4 | items 2 | lead | data | own size | ...                         | 0xff |
 *   intset:    | width 4 | items 4 | integer | ...
 *
 * The fields that serve only to walk backwards are passed over. */
#include "snapshot/packed.h"

#include "snapshot/rdb.h"

#define UNCOUNTED UINT64_MAX

enum {
    END_MARK = 0xff,
    WIDE_MARK = 0xfe, /* in a zipmap or ziplist: the size is in the next four bytes */
};

static void fail(struct packed *packed, const char *problem)
{
    if (!packed->problem)
        packed->problem = problem;
}

/* Every read goes through here. After a failure they yield nothing, so callers check once. */
static struct slice take(struct packed *packed, uint64_t len)
{
    if (len > packed->rest.len)
        fail(packed, "runs past its end");
    struct slice taken = {packed->rest.data, packed->problem ? 0 : (size_t)len};
    packed->rest.data += taken.len;
    packed->rest.len -= taken.len;
    return taken;
}

static uint64_t take_little(struct packed *packed, size_t width)
{
    struct slice bytes = take(packed, width);
    return rdb_little_endian(bytes.data, bytes.len);
}

static void set_integer(struct packed_item *item, int64_t value)
{
    item->text = (struct slice){item->digits, number_format_int(item->digits, value)};
}

static void take_integer(struct packed *packed, size_t width, struct packed_item *item)
{
    set_integer(item, rdb_signed(take_little(packed, width), 8 * width));
}

static void take_zipmap_item(struct packed *packed, uint64_t lead, struct packed_item *item)
{
    bool is_value = packed->items_read % 2 == 1;
    uint64_t len = lead == WIDE_MARK ? take_little(packed, 4) : lead;
    uint64_t spare = is_value ? take_little(packed, 1) : 0;
    item->text = take(packed, len);
    take(packed, spare);
}

static void take_ziplist_item(struct packed *packed, uint64_t previous, struct packed_item *item)
{
    if (previous == WIDE_MARK)
        take(packed, 4);
    uint64_t lead = take_little(packed, 1);
    if (lead < 0x40) {
        item->text = take(packed, lead);
    } else if (lead < 0x80) {
        item->text = take(packed, (lead & 0x3f) << 8 | take_little(packed, 1));
    } else if (lead < 0xc0) {
        struct slice len = take(packed, 4);
        item->text = take(packed, rdb_big_endian(len.data, len.len));
    } else if ((lead & 0x0f) == 0) {
        static const size_t widths[] = {2, 4, 8, 3};
        take_integer(packed, widths[(lead >> 4) - 0xc], item);
    } else if (lead >= 0xf1 && lead <= 0xfd) {
        set_integer(item, (int64_t)lead - 0xf1);
    } else if (lead == 0xfe) {
        take_integer(packed, 1, item);
    } else {
        fail(packed, "has an item of an unknown kind");
    }
}

/* The size has 7 bits a byte, the highest first. Redis puts a needless zero before some sizes. */
static void pass_own_size(struct packed *packed, size_t size)
{
    if (take_little(packed, 1) == 0)
        take(packed, 1);
    while ((size >>= 7) > 0)
        take(packed, 1);
}

static void take_listpack_item(struct packed *packed, uint64_t lead, struct packed_item *item)
{
    size_t rest_before = packed->rest.len + 1;
    if (lead < 0x80) {
        set_integer(item, (int64_t)lead);
    } else if (lead < 0xc0) {
        item->text = take(packed, lead & 0x3f);
    } else if (lead < 0xe0) {
        set_integer(item, rdb_signed((lead & 0x1f) << 8 | take_little(packed, 1), 13));
    } else if (lead < 0xf0) {
        item->text = take(packed, (lead & 0x0f) << 8 | take_little(packed, 1));
    } else if (lead == 0xf0) {
        item->text = take(packed, take_little(packed, 4));
    } else if (lead <= 0xf4) {
        static const size_t widths[] = {2, 3, 4, 8};
        take_integer(packed, widths[lead - 0xf1], item);
    } else {
        fail(packed, "has an item of an unknown kind");
    }
    pass_own_size(packed, rest_before - packed->rest.len);
}

const char *packed_format_name(enum packed_format format)
{
    static const char *const names[] = {[PACKED_ZIPMAP] = "zipmap",
                                        [PACKED_ZIPLIST] = "ziplist",
                                        [PACKED_INTSET] = "intset",
                                        [PACKED_LISTPACK] = "listpack"};
    return names[format];
}

void packed_open(struct packed *packed, enum packed_format format, struct slice bytes)
{
    *packed = (struct packed){.format = format, .rest = bytes};
    if (format == PACKED_ZIPMAP) {
        uint64_t pairs = take_little(packed, 1);
        packed->items_declared = pairs >= WIDE_MARK ? UNCOUNTED : 2 * pairs;
    } else if (format == PACKED_INTSET) {
        size_t width = packed->integer_width = (size_t)take_little(packed, 4);
        packed->items_declared = take_little(packed, 4);
        if (width != 2 && width != 4 && width != 8)
            fail(packed, "has integers of an unknown width");
    } else {
        if (take_little(packed, 4) != bytes.len)
            fail(packed, "is not of the size that it declares");
        if (format == PACKED_ZIPLIST)
            take(packed, 4);
        uint64_t items = take_little(packed, 2);
        packed->items_declared = items == UINT16_MAX ? UNCOUNTED : items;
    }
}

static bool reach_end(struct packed *packed)
{
    if (packed->rest.len > 0)
        fail(packed, "has bytes after its end");
    if (packed->items_declared != UNCOUNTED && packed->items_declared != packed->items_read)
        fail(packed, "does not have the number of items that it declares");
    return false;
}

bool packed_next(struct packed *packed, struct packed_item *item)
{
    if (packed->problem)
        return false;
    if (packed->format == PACKED_INTSET) {
        if (packed->rest.len == 0)
            return reach_end(packed);
        take_integer(packed, packed->integer_width, item);
    } else {
        uint64_t lead = take_little(packed, 1);
        if (lead == END_MARK)
            return reach_end(packed);
        if (packed->format == PACKED_ZIPMAP)
            take_zipmap_item(packed, lead, item);
        else if (packed->format == PACKED_ZIPLIST)
            take_ziplist_item(packed, lead, item);
        else
            take_listpack_item(packed, lead, item);
    }
    packed->items_read++;
    return !packed->problem;
}
