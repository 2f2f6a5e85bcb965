/* The figures that come in rows, and the histograms. A reader fills its cells in the order of its
 * table's columns. */
#include "report/field.h"

static void label_with_number(struct table_row *row, uint64_t number)
{
    row->label_room[number_format_unsigned(row->label_room, number)] = '\0';
    row->label = row->label_room;
}

static void fill_usage(struct table_row *row, const char *label, struct usage usage)
{
    row->label = label;
    row->cells[0] = figure_of_count(usage.keys);
    row->cells[1] = figure_of_count(usage.bytes);
}

static bool read_allocations(const struct report *report, size_t size, struct table_row *row)
{
    _Static_assert(ZMALLOC_MAX_ALLOC_STAT == 256, "the last label names it");
    if (size > ZMALLOC_MAX_ALLOC_STAT)
        return false;
    uint64_t count = report->sources.counters.requests_by_size[size];
    if (count > 0 && size < ZMALLOC_MAX_ALLOC_STAT)
        label_with_number(row, size);
    else if (count > 0)
        row->label = ">=256";
    row->cells[0] = figure_of_count(count);
    return true;
}

static bool read_ledger(const struct report *report, size_t part, struct table_row *row)
{
    if (part >= LEDGER_PARTS)
        return false;
    if (ledger_has(&report->ledger, part))
        row->label = ledger_parts[part].name;
    row->help = ledger_parts[part].help;
    row->cells[0] = figure_of_integer(report->ledger.parts[part]);
    return true;
}

static bool read_split(const struct peak *peak, size_t part, struct table_row *row)
{
    if (part >= ZMALLOC_PURPOSES)
        return false;
    row->label = ledger_parts[part].name;
    row->cells[0] = figure_of_count(peak->by_purpose[ledger_parts[part].purpose]);
    return true;
}

static bool read_recent_peak(const struct report *report, size_t part, struct table_row *row)
{
    return read_split(&report->recent_peak, part, row);
}

static bool read_all_time_peak(const struct report *report, size_t part, struct table_row *row)
{
    return read_split(&report->peak, part, row);
}

static bool read_size_class(const struct report *report, size_t at, struct table_row *row)
{
    if (at >= report->size_class_count)
        return false;
    const struct size_class *size_class = &report->size_classes[at];
    label_with_number(row, size_class->size);
    row->cells[0] = figure_of_count(size_class->objects);
    row->cells[1] = figure_of_count(size_class->used_bytes);
    if (report_has(report, MEASURE_CLASS_FREE))
        row->cells[2] = figure_of_count(size_class->free_bytes);
    return true;
}

static bool read_prefix(const struct report *report, size_t at, struct table_row *row)
{
    const struct store_stats *store = &report->activity->store;
    if (at < store->prefix_count) {
        const struct prefix_stats *prefix = &store->prefixes[at];
        fill_usage(row, prefix->name, prefix->usage);
        if (prefix->quota_bytes)
            row->cells[2] = figure_of_count(prefix->quota_bytes);
    } else {
        fill_usage(row, "(other)", store->other_prefixes);
    }
    return at <= store->prefix_count;
}

static bool read_type(const struct report *report, size_t type, struct table_row *row)
{
    if (type >= VALUE_TYPES)
        return false;
    fill_usage(row, value_type_name(type), report->activity->store.types[type]);
    return true;
}

static bool read_page_source(const struct report *report, size_t at, struct table_row *row)
{
    if (at >= report->page_source_count)
        return false;
    row->label = report->page_sources[at].name;
    row->cells[0] = figure_of_count(report->page_sources[at].bytes);
    row->cells[1] = figure_of_count(report->page_sources[at].failures);
    return true;
}

static bool read_command(const struct report *report, size_t at, struct table_row *row)
{
    const struct dispatch_stats *dispatch = &report->activity->dispatch;
    if (at >= dispatch->command_count)
        return false;
    const struct command_stats *command = &dispatch->by_command[at];
    row->label = command->name;
    row->cells[0] = figure_of_count(command->calls);
    row->cells[1] = figure_of_count(command->ns);
    row->cells[2] =
        figure_of_real(command->calls ? (double)command->ns / 1e3 / (double)command->calls : 0);
    row->cells[3] = figure_of_count(command->rejected);
    row->cells[4] = figure_of_count(command->failed);
    return true;
}

static bool read_database(const struct report *report, size_t at, struct table_row *row)
{
    const struct store_stats *store = &report->activity->store;
    if (at >= store->db_count)
        return false;
    const struct db_stats *db = &store->dbs[at];
    label_with_number(row, (uint64_t)db->number);
    row->cells[0] = figure_of_count(db->keys);
    row->cells[1] = figure_of_count(db->expiring);
    row->cells[2] = figure_of_count(db->mean_ttl_ms);
    return true;
}

/* clang-format off */
const struct table report_tables[] = {
    {SECTION_ALLOCATIONS, "allocations", "allocation_stats", LAYOUT_JOINED, "size", read_allocations, {
        {"count", "zmemd_allocations_total", FIELD_COUNTER,
         .help = "Allocation calls since the start by the size requested, as counted by zmalloc. "
                 "Freeing does not lower it; sizes never requested are left out."}}},

    {SECTION_LEDGER, "ledger", "ledger_", LAYOUT_SINGLE, "part", read_ledger, {
        {"bytes", "zmemd_memory_ledger_bytes", FIELD_GAUGE,
         .help = "RSS by part, each measured on its own. All add up to RSS, and keys, index, "
                 "clients and other to used memory."}}},

    {SECTION_LEDGER, "recent_peak", "peak_", LAYOUT_SINGLE, "part", read_recent_peak, {
        {"bytes", "zmemd_memory_peak_part_bytes", FIELD_GAUGE,
         .help = "How the recent peak of used memory split between keys, index, clients and "
                 "other."}}},

    {SECTION_LEDGER, "alltime_peak", "alltime_peak_", LAYOUT_SINGLE, "part", read_all_time_peak, {
        {"bytes", "zmemd_memory_alltime_peak_part_bytes", FIELD_GAUGE,
         .help = "How the highest peak since the start or CONFIG RESETSTAT split between keys, "
                 "index, clients and other."}}},

    {SECTION_SIZECLASSES, "size_classes", "sizeclass_", LAYOUT_NAMED, "size", read_size_class, {
        {"objects", "zmemd_size_class_objects", FIELD_GAUGE,
         .help = "Live blocks by the size granted, as counted by zmalloc."},
        {"used", "zmemd_size_class_used_bytes", FIELD_GAUGE,
         .help = "Bytes in the live blocks of a size class. All add up to used memory."},
        {"free", "zmemd_size_class_free_bytes", FIELD_GAUGE,
         .help = "Unused room in the slabs of a size class, as counted by jemalloc. All add up to "
                 "the ledger's slab_free."}}},

    {SECTION_PREFIXES, "prefixes", "prefix_", LAYOUT_NUMBERED, "prefix", read_prefix, {
        {"keys", "zmemd_prefix_keys", FIELD_GAUGE,
         .help = "Keys under each of the largest prefixes, counted as they are written. (none) has "
                 "the keys with no separator, and (other) all the rest."},
        {"bytes", "zmemd_prefix_bytes", FIELD_GAUGE,
         .help = "Bytes granted to a prefix's keys and values. All add up to the ledger's keys."},
        {"quota", "zmemd_prefix_quota_bytes", FIELD_GAUGE,
         .help = "The prefix-quota of a prefix that has one."}}},

    {SECTION_TYPES, "types", "type_", LAYOUT_NAMED, "type", read_type, {
        {"keys", "zmemd_type_keys", FIELD_GAUGE,
         .help = "Keys by the type of their value, counted as they are written."},
        {"bytes", "zmemd_type_bytes", FIELD_GAUGE,
         .help = "Bytes granted to a type's keys and values. All add up to the ledger's keys."}}},

    {SECTION_PAGESOURCES, "page_sources", "pagesource_", LAYOUT_NAMED, "source", read_page_source, {
        {"bytes", "zmemd_page_source_bytes", FIELD_GAUGE,
         .help = "Pages that the allocator holds from a page source, in use or dirty."},
        {"failures", "zmemd_page_source_failures_total", FIELD_COUNTER,
         .help = "Requests for pages that a source could not meet."}}},

    {SECTION_COMMANDSTATS, "commands", "cmdstat_", LAYOUT_NAMED, "command", read_command, {
        {"calls", "zmemd_command_calls_total", FIELD_COUNTER,
         .help = "Times that a command ran."},
        {"usec", "zmemd_command_seconds_total", FIELD_COUNTER,
         .help = "Time spent running a command; microseconds in INFO.", .style = STYLE_NS_AS_US},
        {"usec_per_call", NULL, FIELD_GAUGE,
         .help = "The mean time of a call, in microseconds."},
        {"rejected_calls", "zmemd_command_rejected_total", FIELD_COUNTER,
         .help = "Calls that were refused before they ran."},
        {"failed_calls", "zmemd_command_failed_total", FIELD_COUNTER,
         .help = "Calls that ran and answered with an error."}}},

    {SECTION_KEYSPACE, "databases", "db", LAYOUT_NAMED, "db", read_database, {
        {"keys", "zmemd_db_keys", FIELD_GAUGE,
         .help = "Keys in each database that has any."},
        {"expires", "zmemd_db_expiring_keys", FIELD_GAUGE,
         .help = "Keys in a database that have an expiry."},
        {"avg_ttl", "zmemd_db_mean_ttl_seconds", FIELD_GAUGE,
         .help = "The exact mean time to live of a database's expiring keys; milliseconds in INFO.",
         .style = STYLE_MS}}},
};
/* clang-format on */

const size_t report_table_count = sizeof report_tables / sizeof *report_tables;

static void read_allocation_sizes(const struct report *report, struct histogram_reading *reading)
{
    _Static_assert(ZMALLOC_BUCKETS < HISTOGRAM_BUCKETS_MAX, "room for every bucket");
    const struct zmalloc_counters *counters = &report->sources.counters;
    reading->bucket_count = ZMALLOC_BUCKETS + 1;
    for (size_t i = 0; i < reading->bucket_count; i++) {
        reading->bounds[i] = (double)ZMALLOC_BUCKET_BOUND(i);
        reading->counts[i] = counters->requests_by_bucket[i];
    }
    reading->sum = (double)counters->requested_bytes;
}

static void read_latency(const struct report *report, struct histogram_reading *reading)
{
    _Static_assert((int)LATENCY_BUCKETS <= HISTOGRAM_BUCKETS_MAX, "room for every bucket");
    const struct latency_histogram *latency = &report->activity->dispatch.latency;
    reading->bucket_count = LATENCY_BUCKETS;
    for (size_t i = 0; i < reading->bucket_count; i++) {
        reading->bounds[i] = (double)((uint64_t)LATENCY_FIRST_BOUND_NS << 2 * i) / 1e9;
        reading->counts[i] = latency->buckets[i];
    }
    reading->sum = (double)latency->sum_ns / 1e9;
}

const struct histogram report_histograms[] = {
    {SECTION_ALLOCATIONS, "allocation_sizes", "zmemd_allocation_size_bytes",
     "Allocation calls since the start by the size requested, as counted by zmalloc.",
     read_allocation_sizes},
    {SECTION_COMMANDSTATS, "command_durations", "zmemd_command_duration_seconds",
     "How long commands took to run, without reading the request or sending the reply.",
     read_latency},
};

const size_t report_histogram_count = sizeof report_histograms / sizeof *report_histograms;
