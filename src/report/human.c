#include "report/human.h"

#include <inttypes.h>
#include <stdio.h>

struct human_size human_size(uint64_t bytes)
{
    struct human_size size;
    if (bytes < 1024) {
        snprintf(size.text, sizeof size.text, "%" PRIu64 "B", bytes);
        return size;
    }
    const char *unit = "KMGTPE";
    double scaled = (double)bytes / 1024;
    for (; scaled >= 1024; unit++)
        scaled /= 1024;
    snprintf(size.text, sizeof size.text, "%.2f%c", scaled, *unit);
    return size;
}
