/* The numbers of Redis's RDB format.
 *
 *   file:    | "REDIS" | version, 4 digits | records ... | 0xff | CRC-64, from version 5 |
 *   record:  | opcode | its fields |   or   | type | key | value |
 *   DUMP:    | type | value | version, 2 bytes | CRC-64 |
 *
 * Lengths are big-endian; every other number is little-endian. */
#ifndef SNAPSHOT_RDB_H
#define SNAPSHOT_RDB_H

#include <stddef.h>
#include <stdint.h>

#define RDB_MAGIC "REDIS"

enum {
    RDB_VERSION_DIGITS = 4,
    RDB_VERSION_WRITTEN = 9, /* the newest that Redis 5 reads */
    RDB_VERSION_NEWEST = 12,
    RDB_VERSION_WITH_CHECKSUM = 5,
    RDB_CHECKSUM_BYTES = 8,
    RDB_TIME_BYTES = 8,
};

enum rdb_type {
    RDB_STRING = 0,
    RDB_LIST = 1,
    RDB_SET = 2,
    RDB_ZSET_TEXT_SCORES = 3,
    RDB_HASH = 4,
    RDB_ZSET = 5,
    RDB_MODULE_DRAFT = 6, /* "draft": written only by release candidates */
    RDB_MODULE = 7,
    RDB_HASH_ZIPMAP = 9,
    RDB_LIST_ZIPLIST = 10,
    RDB_SET_INTSET = 11,
    RDB_ZSET_ZIPLIST = 12,
    RDB_HASH_ZIPLIST = 13,
    RDB_LIST_QUICKLIST = 14,
    RDB_STREAM_1 = 15,
    RDB_HASH_LISTPACK = 16,
    RDB_ZSET_LISTPACK = 17,
    RDB_LIST_QUICKLIST_2 = 18,
    RDB_STREAM_2 = 19,
    RDB_SET_LISTPACK = 20,
    RDB_STREAM_3 = 21,
    RDB_EXPIRING_HASH_DRAFT = 22,
    RDB_EXPIRING_HASH_LISTPACK_DRAFT = 23,
    RDB_EXPIRING_HASH = 24,
    RDB_EXPIRING_HASH_LISTPACK = 25,
};

enum rdb_opcode {
    RDB_SLOT_INFO = 244,
    RDB_FUNCTION = 245,
    RDB_FUNCTION_DRAFT = 246,
    RDB_MODULE_AUX = 247,
    RDB_IDLE = 248,
    RDB_FREQUENCY = 249,
    RDB_AUX = 250,
    RDB_DB_SIZE = 251,
    RDB_EXPIRY_MS = 252,
    RDB_EXPIRY_S = 253,
    RDB_SELECT_DB = 254,
    RDB_END = 255,
};

/* The first byte of a length, or of a string. */
enum rdb_lead {
    RDB_LENGTH_14_BITS = 0x40, /* below it, the byte is the length */
    RDB_LENGTH_32_BITS = 0x80,
    RDB_LENGTH_64_BITS = 0x81,
    RDB_STRING_INT8 = 0xc0,
    RDB_STRING_INT16 = 0xc1,
    RDB_STRING_INT32 = 0xc2,
    RDB_STRING_LZF = 0xc3, /* then the stored length, the full length and the bytes */
};

/* Numbers of 1 to 8 bytes. */

static inline uint64_t rdb_little_endian(const char *bytes, size_t width)
{
    uint64_t value = 0;
    for (size_t i = 0; i < width; i++)
        value |= (uint64_t)(unsigned char)bytes[i] << (8 * i);
    return value;
}

static inline uint64_t rdb_big_endian(const char *bytes, size_t width)
{
    uint64_t value = 0;
    for (size_t i = 0; i < width; i++)
        value = value << 8 | (unsigned char)bytes[i];
    return value;
}

/* Reads the low `bits` of `value`, above which it is zero, as two's complement. */
static inline int64_t rdb_signed(uint64_t value, size_t bits)
{
    uint64_t sign = UINT64_C(1) << ((bits - 1) % 64);
    return (int64_t)((value ^ sign) - sign);
}

#endif
