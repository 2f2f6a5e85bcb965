/* The patterns of KEYS, SCAN and CONFIG GET: * ? [a-z] [^a-z] and backslash. */
#ifndef BASE_GLOB_H
#define BASE_GLOB_H

#include "base/slice.h"

/* Takes time at most proportional to the product of the two lengths. */
bool glob_match(struct slice pattern, struct slice text, bool ignore_case);

#endif
