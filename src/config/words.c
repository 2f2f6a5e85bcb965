#include "config/words.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

/* The length of whichever of `marks` starts `text`, or 0. */
static size_t starting_mark(struct slice text, const char *const *marks)
{
    for (; *marks; marks++) {
        if (slice_starts(text, slice_of(*marks)))
            return strlen(*marks);
    }
    return 0;
}

struct slice words_skip_blanks(struct slice text)
{
    static const char *const blanks[] = {" ",      "\t",     "\r",     "\n",     "\v", "\f",
                                         "\u00a0", "\u200b", "\u3000", "\ufeff", NULL};
    for (size_t len; (len = starting_mark(text, blanks)) > 0;)
        text = slice_after(text, len);
    return text;
}

static bool at_word_end(struct slice rest)
{
    return rest.len == 0 || words_skip_blanks(rest).len < rest.len;
}

bool word_hex_byte(struct slice text, char *byte)
{
    if (text.len < 2 || !isxdigit((unsigned char)text.data[0]) ||
        !isxdigit((unsigned char)text.data[1]))
        return false;
    *byte = (char)strtol((char[]){text.data[0], text.data[1], '\0'}, NULL, 16);
    return true;
}

/* Reads one byte, or one escape, of a quoted word. Returns how much of `text` that took. */
static size_t read_quoted_byte(struct slice text, char quote, char *byte)
{
    *byte = text.data[0];
    if (*byte != '\\' || text.len < 2 || (quote == '\'' && text.data[1] != '\''))
        return 1;
    if (text.data[1] == 'x' && word_hex_byte(slice_after(text, 2), byte))
        return 4;
    static const char letters[] = "nrtba";
    static const char controls[] = "\n\r\t\b\a";
    const char *letter = memchr(letters, text.data[1], sizeof letters - 1);
    *byte = *(letter ? &controls[letter - letters] : &text.data[1]);
    return 2;
}

static const char *read_quoted(struct slice *rest, struct buffer *out)
{
    char quote = rest->data[0];
    *rest = slice_after(*rest, 1);
    while (rest->len > 0 && rest->data[0] != quote) {
        char byte;
        *rest = slice_after(*rest, read_quoted_byte(*rest, quote, &byte));
        buffer_append(out, &byte, 1);
    }
    if (rest->len == 0)
        return "a quote is never closed";
    *rest = slice_after(*rest, 1);
    return at_word_end(*rest) ? NULL : "a closing quote must be followed by a space";
}

static const char *read_word(struct slice *rest, struct buffer *out)
{
    /* A word processor's quotes would silently become part of a password. */
    static const char *const curly_quotes[] = {"\u2018", "\u201c", "\u201e", NULL};
    if (starting_mark(*rest, curly_quotes) > 0)
        return "curly quotes do not quote; use straight ones (\")";
    if (rest->data[0] == '"' || rest->data[0] == '\'')
        return read_quoted(rest, out);
    for (; !at_word_end(*rest); *rest = slice_after(*rest, 1))
        buffer_append(out, rest->data, 1);
    return NULL;
}

const char *words_split(struct words *words, struct slice line, bool comments)
{
    /* Unquoting never lengthens, so the words will not move. */
    struct buffer *out = &words->unquoted;
    if (!buffer_reserve(out, line.len + 1))
        return "out of memory";
    for (line = words_skip_blanks(line); line.len > 0; line = words_skip_blanks(line)) {
        if (comments && line.data[0] == '#')
            break;
        if (words->count == WORDS_MAX)
            return "too many values";
        size_t start = out->len;
        const char *cause = read_word(&line, out);
        if (cause)
            return cause;
        words->items[words->count++] = (struct slice){out->data + start, out->len - start};
    }
    return NULL;
}

void words_release(struct words *words)
{
    buffer_release(&words->unquoted);
    words->count = 0;
}

static void write_quoted(struct buffer *out, struct slice word)
{
    buffer_append_text(out, "\"");
    for (size_t i = 0; i < word.len; i++) {
        unsigned char byte = (unsigned char)word.data[i];
        if (byte < ' ' || byte > '~')
            buffer_printf(out, "\\x%02x", byte);
        else
            buffer_printf(out, "%s%c", byte == '"' || byte == '\\' ? "\\" : "", byte);
    }
    buffer_append_text(out, "\"");
}

void word_write(struct buffer *out, struct slice word)
{
    bool plain = word.len > 0;
    for (size_t i = 0; plain && i < word.len; i++) {
        unsigned char byte = (unsigned char)word.data[i];
        plain = byte > ' ' && byte <= '~' && !strchr("\"'\\#=", byte);
    }
    if (plain)
        buffer_append(out, word.data, word.len);
    else
        write_quoted(out, word);
}

const char *word_show(char shown[WORD_SHOWN_SIZE], struct slice word)
{
    /* A byte takes up to four characters; the rest is for the quotes and the dots. */
    struct slice start = {word.data, (size_t)slice_width(word, WORD_SHOWN_SIZE / 4 - 2)};
    struct buffer quoted = {0};
    write_quoted(&quoted, start);
    snprintf(shown, WORD_SHOWN_SIZE, "%.*s%s", (int)quoted.len, buffer_slice(&quoted).data,
             start.len < word.len ? "..." : "");
    buffer_release(&quoted);
    return shown;
}
