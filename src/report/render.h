/* A report as text. Each function appends to `out`; the caller checks out->failed. */
#ifndef REPORT_RENDER_H
#define REPORT_RENDER_H

#include "base/buffer.h"
#include "report/history.h"
#include "report/report.h"

/* The set of sections that an argument of INFO selects: a title, "default", "all" or "everything".
 * Empty for any other word. Sets are joined with |. */
unsigned info_sections_named(struct slice name);
void render_info(struct buffer *out, const struct report *report, unsigned sections);

/* Prometheus's text format, version 0.0.4. */
void render_metrics(struct buffer *out, const struct report *report);

/* /report.json, which docs/memory.md describes. */
void render_json(struct buffer *out, const struct report *report, struct history *history);

#endif
