#include "base/glob.h"

#include <ctype.h>
#include <stdint.h>

static int fold(char c, bool ignore_case)
{
    return ignore_case ? tolower((unsigned char)c) : (unsigned char)c;
}

/* Matches the class whose body starts at *at, and steps past it. The pattern's end closes it. */
static bool match_class(struct slice pattern, size_t *at, int c, bool ignore_case)
{
    size_t i = *at;
    bool negated = i < pattern.len && pattern.data[i] == '^';
    bool found = false;
    for (i += negated; i < pattern.len && pattern.data[i] != ']'; i++) {
        int first = fold(pattern.data[i], ignore_case);
        int last = first;
        if (first == '\\' && i + 1 < pattern.len) {
            first = last = fold(pattern.data[++i], ignore_case);
        } else if (i + 2 < pattern.len && pattern.data[i + 1] == '-') {
            i += 2;
            last = fold(pattern.data[i], ignore_case);
        }
        found |= (c >= first && c <= last) || (c >= last && c <= first);
    }
    *at = i < pattern.len ? i + 1 : i;
    return found != negated;
}

/* Matches one byte against the element at *at, and steps past it. */
static bool match_one(struct slice pattern, size_t *at, char byte, bool ignore_case)
{
    char element = pattern.data[(*at)++];
    if (element == '?')
        return true;
    if (element == '[')
        return match_class(pattern, at, fold(byte, ignore_case), ignore_case);
    if (element == '\\' && *at < pattern.len)
        element = pattern.data[(*at)++];
    return fold(element, ignore_case) == fold(byte, ignore_case);
}

bool glob_match(struct slice pattern, struct slice text, bool ignore_case)
{
    /* Only the latest star ever needs to take more text, so there is one point to return to. */
    size_t after_star = SIZE_MAX;
    size_t star_took_until = 0;
    size_t p = 0;
    for (size_t t = 0; t < text.len;) {
        if (p < pattern.len && pattern.data[p] == '*') {
            after_star = ++p;
            star_took_until = t;
            if (p == pattern.len)
                return true;
        } else if (p < pattern.len && match_one(pattern, &p, text.data[t], ignore_case)) {
            t++;
        } else if (after_star == SIZE_MAX) {
            return false;
        } else {
            p = after_star;
            t = ++star_took_until;
        }
    }
    while (p < pattern.len && pattern.data[p] == '*')
        p++;
    return p == pattern.len;
}
