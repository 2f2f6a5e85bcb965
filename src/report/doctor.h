/* Reads a report and says what is wrong, what it costs and what to do. */
#ifndef REPORT_DOCTOR_H
#define REPORT_DOCTOR_H

#include "base/buffer.h"
#include "report/report.h"

enum {
    FINDINGS_MAX = 16,
    FINDING_TEXT_SIZE = 512, /* a sentence or two around the longest prefix or client */
};

struct finding {
    const char *topic;            /* the anchor of its section in docs/troubleshooting.md */
    uint64_t bytes;               /* the memory at stake; 0 if that is not the point */
    char what[FINDING_TEXT_SIZE]; /* valid UTF-8, but it quotes users' text */
    const char *advice;
};

struct diagnosis {
    size_t count;
    struct finding findings[FINDINGS_MAX]; /* failures and limits first, then waste */
};

void doctor_examine(const struct report *report, struct diagnosis *diagnosis);

/* The answer of MEMORY DOCTOR. */
void doctor_explain(struct buffer *out, const struct report *report);

#endif
