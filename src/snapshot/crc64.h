/* The checksum of RDB files and DUMP payloads: Jones's polynomial, reflected, with no inversion. */
#ifndef SNAPSHOT_CRC64_H
#define SNAPSHOT_CRC64_H

#include <stdint.h>

#include "base/slice.h"

/* Continues `crc`, which starts at 0. */
uint64_t crc64_update(uint64_t crc, struct slice bytes);

#endif
