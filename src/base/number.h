/* Numbers to and from text, by the rules of the Redis protocol. */
#ifndef BASE_NUMBER_H
#define BASE_NUMBER_H

#include <stdint.h>

#include "base/slice.h"

enum {
    NUMBER_INT_SIZE = 21,          /* room for any int64_t or uint64_t */
    NUMBER_DOUBLE_SIZE = 32,       /* room for any double */
    NUMBER_LONG_DOUBLE_SIZE = 5120 /* room for any long double without an exponent */
};

/* Accepts only the canonical form: no space, no plus, no leading zero, no "-0". */
bool number_parse_int(struct slice text, int64_t *value);
/* Accept what strtod does, but for leading space, NaN and a value that is out of range. */
bool number_parse_double(struct slice text, double *value);
bool number_parse_long_double(struct slice text, long double *value);

/* Each returns the length written. The text is not terminated. */
size_t number_format_int(char text[NUMBER_INT_SIZE], int64_t value);
size_t number_format_unsigned(char text[NUMBER_INT_SIZE], uint64_t value);
/* As "%.17g", which reads back as the same double. */
size_t number_format_double(char text[NUMBER_DOUBLE_SIZE], double value);
/* As INCRBYFLOAT stores it: 17 decimals, less the trailing zeros. `value` is finite. */
size_t number_format_long_double(char text[NUMBER_LONG_DOUBLE_SIZE], long double value);

#endif
