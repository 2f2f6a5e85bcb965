/* INFO and MEMORY: the daemon's figures over the Redis protocol. */
#include <stdio.h>

#include "commands/args.h"
#include "commands/host.h"
#include "report/doctor.h"
#include "report/render.h"
#include "report/reporter.h"

static void take_report(const struct call *call, struct report *report)
{
    call->host->publish(call->host->context);
    reporter_read(call->host->reporter, report);
}

static void info(struct call *call)
{
    unsigned sections = call->argc == 1 ? info_sections_named(slice_of("default")) : 0;
    for (size_t i = 1; i < call->argc; i++)
        sections |= info_sections_named(call->argv[i]);
    struct report report;
    take_report(call, &report);
    struct buffer text = {0};
    render_info(&text, &report, sections);
    reply_and_release(call, &text);
}

static void memory_usage(struct call *call)
{
    for (size_t i = 3; i < call->argc; i += 2) {
        int64_t samples = -1;
        bool is_option = slice_is(call->argv[i], "samples") && i + 1 < call->argc;
        if (is_option && !arg_int(call, i + 1, &samples, NULL))
            return;
        if (samples < 0) {
            fail_syntax(call);
            return;
        }
    }
    const struct entry *entry = db_find(call->db, call->argv[2], LOOKUP_QUIET);
    if (entry)
        reply_int(call->reply, (int64_t)entry_bytes(entry));
    else
        reply_null(call->reply);
}

/* A map whose length is known only at its end. */
struct pairs {
    struct reply *reply;
    size_t count;
};

static void put_int(struct pairs *pairs, const char *name, int64_t value)
{
    reply_text(pairs->reply, name);
    reply_int(pairs->reply, value);
    pairs->count++;
}

static void put_size(struct pairs *pairs, const char *name, uint64_t size)
{
    if (size != ZMALLOC_UNKNOWN)
        put_int(pairs, name, (int64_t)size);
}

static void put_real(struct pairs *pairs, const char *name, double value)
{
    reply_text(pairs->reply, name);
    reply_double(pairs->reply, value);
    pairs->count++;
}

static void put_usage(struct pairs *pairs, const struct report *report)
{
    const struct ledger *ledger = &report->ledger;
    uint64_t keys = 0;
    for (size_t type = 0; type < VALUE_TYPES; type++)
        keys += report->activity->store.types[type].keys;
    uint64_t dataset = (uint64_t)ledger->parts[LEDGER_KEYS];
    uint64_t net = ledger->used_bytes > report->startup_bytes + dataset
                       ? ledger->used_bytes - report->startup_bytes
                       : dataset;

    put_size(pairs, "peak.allocated", report->peak.bytes);
    put_size(pairs, "total.allocated", ledger->used_bytes);
    put_size(pairs, "startup.allocated", report->startup_bytes);
    put_int(pairs, "clients.normal", ledger->parts[LEDGER_CLIENTS]);
    put_size(pairs, "overhead.total", report->overhead_bytes);
    put_size(pairs, "keys.count", keys);
    put_size(pairs, "keys.bytes-per-key", keys ? net / keys : 0);
    put_size(pairs, "dataset.bytes", dataset);
    put_real(pairs, "dataset.percentage", net ? 100.0 * (double)dataset / (double)net : 0);
    put_real(pairs, "peak.percentage", 100 * report->share_of_peak);
}

static void put_fragmentation(struct pairs *pairs, const struct report *report)
{
    const struct zmalloc_allocator *allocator = &report->sources.allocator;
    put_size(pairs, "allocator.allocated", allocator->allocated_bytes);
    put_size(pairs, "allocator.active", allocator->active_bytes);
    put_size(pairs, "allocator.resident", allocator->resident_bytes);
    if (report_has(report, MEASURE_ACTIVE)) {
        put_real(pairs, "allocator-fragmentation.ratio", report->allocator_fragmentation_ratio);
        put_int(pairs, "allocator-fragmentation.bytes", report->allocator_fragmentation_bytes);
    }
    put_real(pairs, "fragmentation", report->fragmentation_ratio);
    put_int(pairs, "fragmentation.bytes", report->fragmentation_bytes);
}

static void put_ledger(struct pairs *pairs, const struct ledger *ledger)
{
    put_size(pairs, "rss.bytes", ledger->rss_bytes);
    for (unsigned part = 0; part < LEDGER_PARTS; part++) {
        char name[sizeof "ledger.allocator_other"];
        snprintf(name, sizeof name, "ledger.%s", ledger_parts[part].name);
        if (ledger_has(ledger, part))
            put_int(pairs, name, ledger->parts[part]);
    }
}

static void memory_stats(struct call *call)
{
    struct report report;
    take_report(call, &report);
    size_t mark = reply_mark(call->reply);
    struct pairs pairs = {call->reply, 0};
    put_usage(&pairs, &report);
    put_fragmentation(&pairs, &report);
    put_ledger(&pairs, &report.ledger);
    reply_insert_header(call->reply, mark, reply_map, pairs.count);
}

static void memory_doctor(struct call *call)
{
    struct report report;
    take_report(call, &report);
    struct buffer text = {0};
    doctor_explain(&text, &report);
    reply_and_release(call, &text);
}

static void memory_purge(struct call *call)
{
    zmalloc_flush_thread_cache();
    zmalloc_purge();
    reply_ok(call->reply);
}

static void append_piece(void *buffer, const char *text)
{
    buffer_append_text(buffer, text);
}

static void memory_malloc_stats(struct call *call)
{
    struct buffer text = {0};
    zmalloc_dump_allocator(append_piece, &text);
    reply_and_release(call, &text);
}

static const struct command memory_subcommands[] = {
    {.name = "memory|doctor",
     .run = memory_doctor,
     .arity = 2,
     .syntax = "",
     .complexity = "O(1)",
     .summary = "Says what is wrong with memory, how many bytes it costs and what to do."},
    {.name = "memory|malloc-stats",
     .run = memory_malloc_stats,
     .arity = 2,
     .syntax = "",
     .complexity = "O(1)",
     .summary = "Returns the allocator's own report, in its own format."},
    {.name = "memory|purge",
     .run = memory_purge,
     .arity = 2,
     .syntax = "",
     .complexity = "O(N) in the freed pages",
     .summary = "Returns freed pages to the kernel before it answers."},
    {.name = "memory|stats",
     .run = memory_stats,
     .arity = 2,
     .syntax = "",
     .complexity = "O(1)",
     .summary = "Returns the main memory figures and the ledger as a map."},
    {.name = "memory|usage",
     .run = memory_usage,
     .arity = -3,
     .flags = CMD_READONLY,
     .keys = {2, 2, 1},
     .syntax = "key [SAMPLES count]",
     .complexity = "O(1)",
     .summary = "Returns the exact bytes granted to a key and its value. SAMPLES is ignored."},
    {0},
};

static const struct command commands[] = {
    {.name = "info",
     .run = info,
     .arity = -1,
     .flags = CMD_LOADING | CMD_STALE,
     .syntax = "[section [section ...]]",
     .complexity = "O(1)",
     .summary = "Returns the daemon's figures: the usual sections, those named, or all."},
    {.name = "memory",
     .arity = -2,
     .syntax = "subcommand [argument ...]",
     .complexity = "O(1)",
     .summary = "Explains and tidies memory.",
     .subcommands = memory_subcommands},
    {0},
};

const struct command_family memory_family = {"server", commands};
