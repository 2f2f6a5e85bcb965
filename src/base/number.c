#include "base/number.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

bool number_parse_int(struct slice text, int64_t *value)
{
    bool negative = text.len > 0 && text.data[0] == '-';
    size_t digits = text.len - negative;
    const char *digit = text.data + negative;
    /* Nineteen digits cannot overflow the unsigned sum. */
    if (digits == 0 || digits > 19 || (digit[0] == '0' && text.len > 1))
        return false;
    uint64_t magnitude = 0;
    for (size_t i = 0; i < digits; i++) {
        if (digit[i] < '0' || digit[i] > '9')
            return false;
        magnitude = magnitude * 10 + (uint64_t)(digit[i] - '0');
    }
    if (magnitude > (uint64_t)INT64_MAX + negative)
        return false;
    *value = (int64_t)(negative ? 0 - magnitude : magnitude);
    return true;
}

static bool terminate(struct slice text, char copy[NUMBER_LONG_DOUBLE_SIZE])
{
    if (text.len == 0 || text.len >= NUMBER_LONG_DOUBLE_SIZE || isspace((unsigned char)*text.data))
        return false;
    memcpy(copy, text.data, text.len);
    copy[text.len] = '\0';
    errno = 0;
    return true;
}

static bool is_usable(long double value)
{
    return !isnan(value) && !(errno == ERANGE && (isinf(value) || value == 0));
}

bool number_parse_double(struct slice text, double *value)
{
    int64_t whole;
    if (number_parse_int(text, &whole)) {
        *value = (double)whole;
        return true;
    }
    char copy[NUMBER_LONG_DOUBLE_SIZE];
    char *end;
    if (!terminate(text, copy))
        return false;
    *value = strtod(copy, &end);
    return end == copy + text.len && is_usable(*value);
}

bool number_parse_long_double(struct slice text, long double *value)
{
    char copy[NUMBER_LONG_DOUBLE_SIZE];
    char *end;
    if (!terminate(text, copy))
        return false;
    *value = strtold(copy, &end);
    return end == copy + text.len && is_usable(*value);
}

size_t number_format_unsigned(char text[NUMBER_INT_SIZE], uint64_t value)
{
    size_t len = 1;
    for (uint64_t rest = value; rest >= 10; rest /= 10)
        len++;
    for (size_t i = len; i-- > 0; value /= 10)
        text[i] = (char)('0' + value % 10);
    return len;
}

size_t number_format_int(char text[NUMBER_INT_SIZE], int64_t value)
{
    if (value >= 0)
        return number_format_unsigned(text, (uint64_t)value);
    char digits[NUMBER_INT_SIZE];
    size_t len = number_format_unsigned(digits, 0 - (uint64_t)value);
    text[0] = '-';
    memcpy(text + 1, digits, len);
    return len + 1;
}

size_t number_format_double(char text[NUMBER_DOUBLE_SIZE], double value)
{
    if (value != 0 && fabs(value) < 1e15 && value == (double)(int64_t)value)
        return number_format_int(text, (int64_t)value);
    return (size_t)snprintf(text, NUMBER_DOUBLE_SIZE, "%.17g", value);
}

size_t number_format_long_double(char text[NUMBER_LONG_DOUBLE_SIZE], long double value)
{
    size_t len = (size_t)snprintf(text, NUMBER_LONG_DOUBLE_SIZE, "%.17Lf", value);
    while (text[len - 1] == '0')
        len--;
    if (text[len - 1] == '.')
        len--;
    if (len == 2 && text[0] == '-' && text[1] == '0') {
        text[0] = '0';
        len = 1;
    }
    return len;
}
