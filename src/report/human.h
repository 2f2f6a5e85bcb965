/* Sizes for people to read. */
#ifndef REPORT_HUMAN_H
#define REPORT_HUMAN_H

#include <stdint.h>

struct human_size {
    char text[24];
};

/* As Redis writes its *_human fields: "512B", "1.50K", "12.00M", in powers of 1024. */
struct human_size human_size(uint64_t bytes);

#endif
