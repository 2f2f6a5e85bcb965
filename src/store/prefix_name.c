#include "store/prefix_name.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/keyhash.h"

bool prefix_of_key(struct slice key, struct slice separator, int depth, struct slice *prefix)
{
    const char *end = key.data + key.len;
    const char *from = key.data;
    for (int found = 0; found < depth; found++) {
        const char *at = separator.len == 1
                             ? memchr(from, separator.data[0], (size_t)(end - from))
                             : memmem(from, (size_t)(end - from), separator.data, separator.len);
        if (!at)
            return found > 0;
        *prefix = (struct slice){key.data, (size_t)(at - key.data)};
        from = at + separator.len;
    }
    return depth > 0;
}

struct slice prefix_id(struct slice prefix, char room[PREFIX_ID_MAX])
{
    if (prefix.len <= PREFIX_KEPT_BYTES)
        return prefix;
    uint64_t digest = keyhash_stable(prefix);
    memcpy(room, prefix.data, PREFIX_KEPT_BYTES);
    memcpy(room + PREFIX_KEPT_BYTES, &digest, sizeof digest);
    return (struct slice){room, PREFIX_ID_MAX};
}

/* The length of the character at `text` if it may be shown as it is, or 0. */
static size_t plain_length(const unsigned char *text, size_t left)
{
    if (text[0] < 0x80)
        return text[0] >= 0x20 && text[0] != 0x7f && !strchr("%,=()\"\\", text[0]);
    size_t len = text[0] >= 0xf0 ? 4 : text[0] >= 0xe0 ? 3 : 2;
    if (text[0] < 0xc0 || text[0] > 0xf4 || len > left)
        return 0;
    uint32_t code = text[0] & (0x7fU >> len);
    for (size_t i = 1; i < len; i++) {
        if ((text[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (text[i] & 0x3f);
    }
    /* Two-byte characters start past the C1 controls. Clients split lines at U+2028 and U+2029. */
    static const uint32_t lowest[] = {[2] = 0xa0, [3] = 0x800, [4] = 0x10000};
    bool is_surrogate = code >= 0xd800 && code <= 0xdfff;
    bool breaks_line = code == 0x2028 || code == 0x2029;
    return code >= lowest[len] && code <= 0x10ffff && !is_surrogate && !breaks_line ? len : 0;
}

void prefix_name(struct slice id, char name[PREFIX_NAME_SIZE])
{
    const unsigned char *text = (const unsigned char *)id.data;
    size_t kept = id.len < PREFIX_KEPT_BYTES ? id.len : PREFIX_KEPT_BYTES;
    size_t len = 0;
    for (size_t at = 0; at < kept;) {
        size_t plain = plain_length(text + at, kept - at);
        memcpy(name + len, text + at, plain);
        len += plain;
        at += plain;
        if (plain == 0)
            len += (size_t)snprintf(name + len, PREFIX_NAME_SIZE - len, "%%%02X", text[at++]);
    }
    name[len] = '\0';
    if (id.len == 0) {
        /* Prometheus takes an empty label for a missing one. */
        snprintf(name, PREFIX_NAME_SIZE, "(empty)");
    } else if (id.len > kept) {
        uint64_t digest;
        memcpy(&digest, id.data + kept, sizeof digest);
        snprintf(name + len, PREFIX_NAME_SIZE - len, "(%016" PRIx64 ")", digest);
    }
}
