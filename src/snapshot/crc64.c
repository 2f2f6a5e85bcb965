#include "snapshot/crc64.h"

#include <endian.h>

#define REFLECTED_POLYNOMIAL UINT64_C(0x95ac9329ac4bc9b5)

enum {
    WORD_BYTES = 8,
    BYTE_VALUES = 256
};

/* tables[n][b] is the checksum of byte b and n zeros, so that eight lookups which do not wait for
 * each other cover a word. Written once, before main(). */
static uint64_t tables[WORD_BYTES][BYTE_VALUES];

__attribute__((constructor)) static void fill_tables(void)
{
    for (size_t byte = 0; byte < BYTE_VALUES; byte++) {
        uint64_t crc = byte;
        for (size_t zeros = 0; zeros < WORD_BYTES; zeros++) {
            for (int bit = 0; bit < 8; bit++)
                crc = crc >> 1 ^ (crc & 1 ? REFLECTED_POLYNOMIAL : 0);
            tables[zeros][byte] = crc;
        }
    }
}

uint64_t crc64_update(uint64_t crc, struct slice bytes)
{
    size_t at = 0;
    for (; bytes.len - at >= WORD_BYTES; at += WORD_BYTES) {
        uint64_t word;
        memcpy(&word, bytes.data + at, sizeof word);
        word = le64toh(word) ^ crc;
        crc = tables[7][word & 0xff] ^ tables[6][word >> 8 & 0xff] ^ tables[5][word >> 16 & 0xff] ^
              tables[4][word >> 24 & 0xff] ^ tables[3][word >> 32 & 0xff] ^
              tables[2][word >> 40 & 0xff] ^ tables[1][word >> 48 & 0xff] ^ tables[0][word >> 56];
    }
    for (; at < bytes.len; at++)
        crc = tables[0][(crc ^ (unsigned char)bytes.data[at]) & 0xff] ^ crc >> 8;
    return crc;
}
