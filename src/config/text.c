#include "config/text.h"

#include <iconv.h>
#include <stdint.h>

#include "config/words.h"

/* By the byte-order mark or, without one, by the zeros beside a first character that is ASCII. */
static const char *wide_encoding(struct slice bytes)
{
    static const struct {
        struct slice mark;
        const char *name;
    } marks[] = {{{"\xff\xfe\0\0", 4}, "UTF-32LE"},
                 {{"\0\0\xfe\xff", 4}, "UTF-32BE"},
                 {{"\xff\xfe", 2}, "UTF-16LE"},
                 {{"\xfe\xff", 2}, "UTF-16BE"}};
    for (size_t i = 0; i < sizeof marks / sizeof *marks; i++) {
        if (slice_starts(bytes, marks[i].mark))
            return marks[i].name;
    }
    if (bytes.len < 2 || (bytes.data[0] == '\0') == (bytes.data[1] == '\0'))
        return NULL;
    return bytes.data[0] == '\0' ? "UTF-16BE" : "UTF-16LE";
}

static const char *convert(const char *encoding, struct slice bytes, struct buffer *text)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return "this system cannot read UTF-16 or UTF-32; save the file as UTF-8";
    char *in = (char *)bytes.data;
    char *out = text->data + text->len;
    size_t room = text->capacity - text->len;
    size_t result = iconv(converter, &in, &bytes.len, &out, &room);
    iconv_close(converter);
    text->len = (size_t)(out - text->data);
    return result == (size_t)-1 ? "broken UTF-16 or UTF-32; save the file as UTF-8" : NULL;
}

const char *text_decode(struct slice bytes, struct buffer *text)
{
    /* Two bytes of UTF-16 make at most three of UTF-8. */
    if (!buffer_reserve(text, bytes.len * 2 + 1))
        return "out of memory";
    const char *encoding = wide_encoding(bytes);
    const char *cause = NULL;
    if (encoding)
        cause = convert(encoding, bytes, text);
    else
        buffer_append(text, bytes.data, bytes.len);
    const char *zero = memchr(text->data, '\0', text->len);
    if (zero) {
        text->len = (size_t)(zero - text->data);
        return "there is a zero byte; this is not a text file";
    }
    return cause;
}

struct slice text_take_line(struct slice *rest)
{
    struct slice line = {rest->data, 0};
    while (line.len < rest->len && line.data[line.len] != '\n' && line.data[line.len] != '\r')
        line.len++;
    *rest = slice_after(*rest, line.len);
    if (slice_starts(*rest, slice_of("\r")))
        *rest = slice_after(*rest, 1);
    if (slice_starts(*rest, slice_of("\n")))
        *rest = slice_after(*rest, 1);
    return line;
}
