# Prometheus recording rules that sum over every daemon of the scrape job "zmemd". A daemon that is
# down is in none of the sums. After a change, run
#   promtool test rules fleet_test.yml
groups:
  - name: zmemd-fleet
    rules:
      - record: job:up:sum
        expr: sum by (job) (up{job="zmemd"})

      - record: job_prefix:zmemd_prefix_keys:sum
        expr: sum by (job, prefix) (zmemd_prefix_keys{job="zmemd"})

      - record: job_prefix:zmemd_prefix_bytes:sum
        expr: sum by (job, prefix) (zmemd_prefix_bytes{job="zmemd"})

      - record: job_part:zmemd_memory_ledger_bytes:sum
        expr: sum by (job, part) (zmemd_memory_ledger_bytes{job="zmemd"})

      - record: job:zmemd_memory_used_bytes:sum
        expr: sum by (job) (zmemd_memory_used_bytes{job="zmemd"})

      - record: job:zmemd_memory_rss_bytes:sum
        expr: sum by (job) (zmemd_memory_rss_bytes{job="zmemd"})

      # A ratio of sums: in a mean of ratios, one nearly empty daemon would outweigh the rest.
      - record: job:zmemd_memory_rss_per_used:ratio
        expr: job:zmemd_memory_rss_bytes:sum / job:zmemd_memory_used_bytes:sum
