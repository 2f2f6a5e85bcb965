# Prometheus alerting rules for zmemd. List this file under rule_files, and name the scrape job
# "zmemd". Each runbook is a section of the manual. After a change, run
#   promtool test rules alerts_test.yml
groups:
  - name: zmemd-availability
    rules:
      - alert: ZmemdDown
        expr: up{job="zmemd"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer scrapes."
          runbook: docs/troubleshooting.md#daemon-down

      - alert: ZmemdStoreStalled
        expr: zmemd_report_age_seconds > 5
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has served no client for {{ $value | humanizeDuration }}."
          runbook: docs/troubleshooting.md#stalled-store

      - alert: ZmemdWritesRefused
        expr: >
          increase(zmemd_maxmemory_refusals_total[5m]) + increase(zmemd_maxrss_refusals_total[5m])
          > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is refusing writes for want of memory."
          runbook: docs/troubleshooting.md#refused-writes

  - name: zmemd-limits
    rules:
      # A cache that evicts is meant to be full, so the maxmemory rules leave it alone.
      - alert: ZmemdNearMaxmemory
        expr: >
          zmemd_memory_data_bytes / (zmemd_maxmemory_bytes > 0) > 0.9
          and ignoring (policy) zmemd_maxmemory_policy_info{policy="noeviction"}
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is at {{ $value | humanizePercentage }} of maxmemory."
          runbook: docs/troubleshooting.md#near-a-limit

      - alert: ZmemdNearMaxrss
        expr: >
          zmemd_memory_rss_bytes / (zmemd_maxrss_bytes > 0) > 0.9
          and ignoring (policy) zmemd_maxmemory_policy_info{policy="noeviction"}
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is at {{ $value | humanizePercentage }} of maxrss."
          runbook: docs/troubleshooting.md#near-a-limit

      # Above the 90 % at which the default maxrss holds the process.
      - alert: ZmemdNearCgroupLimit
        expr: zmemd_memory_rss_bytes / zmemd_cgroup_memory_limit_bytes > 0.95
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is at {{ $value | humanizePercentage }} of its cgroup's limit."
          runbook: docs/troubleshooting.md#near-a-limit

      - alert: ZmemdPrefixNearQuota
        expr: zmemd_prefix_bytes / zmemd_prefix_quota_bytes > 0.9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Prefix {{ $labels.prefix }} is at {{ $value | humanizePercentage }} of its quota."
          runbook: docs/troubleshooting.md#near-a-limit

      # The forecasts wait for an hour of uptime, since loading a snapshot looks like steep growth.
      - alert: ZmemdMaxmemoryForecast
        expr: >
          predict_linear(zmemd_memory_data_bytes[1h], 4 * 3600) > (zmemd_maxmemory_bytes > 0)
          and zmemd_uptime_seconds > 3600
          and ignoring (policy) zmemd_maxmemory_policy_info{policy="noeviction"}
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} will reach maxmemory within four hours at this rate."
          runbook: docs/troubleshooting.md#steady-growth

      - alert: ZmemdMaxrssForecast
        expr: >
          predict_linear(zmemd_memory_rss_bytes[1h], 4 * 3600) > (zmemd_maxrss_bytes > 0)
          and zmemd_uptime_seconds > 3600
          and ignoring (policy) zmemd_maxmemory_policy_info{policy="noeviction"}
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} will reach maxrss within four hours at this rate."
          runbook: docs/troubleshooting.md#steady-growth

  # Waste must be large in bytes as well as in share: a ratio alone fires on every empty daemon.
  - name: zmemd-waste
    rules:
      - alert: ZmemdSlabHoles
        expr: >
          zmemd_memory_ledger_bytes{part="slab_free"} > 64 * 2^20
          > ignoring (part) 0.25 * zmemd_memory_rss_bytes
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} loses {{ $value | humanize1024 }}B to holes in slabs."
          runbook: docs/troubleshooting.md#slab-holes

      - alert: ZmemdDirtyPages
        expr: >
          zmemd_memory_ledger_bytes{part="dirty"} > 64 * 2^20
          > ignoring (part) 0.25 * zmemd_memory_rss_bytes
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps {{ $value | humanize1024 }}B of freed pages."
          runbook: docs/troubleshooting.md#dirty-pages

      - alert: ZmemdClientBuffers
        expr: >
          zmemd_memory_ledger_bytes{part="clients"} > 64 * 2^20
          > ignoring (part) 0.25 * zmemd_memory_rss_bytes
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} holds {{ $value | humanize1024 }}B for its clients."
          runbook: docs/troubleshooting.md#client-buffers

      - alert: ZmemdUnexplainedMemory
        expr: >
          zmemd_memory_ledger_bytes{part="unexplained"} > 64 * 2^20
          > ignoring (part) 0.25 * zmemd_memory_rss_bytes
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot account for {{ $value | humanize1024 }}B."
          runbook: docs/troubleshooting.md#unexplained-memory

      - alert: ZmemdSwapping
        expr: zmemd_process_swap_bytes > 16 * 2^20
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has {{ $value | humanize1024 }}B swapped out."
          runbook: docs/troubleshooting.md#swap

  - name: zmemd-snapshots
    rules:
      - alert: ZmemdSaveFailed
        expr: zmemd_save_last_failed == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} could not save its snapshot."
          runbook: docs/troubleshooting.md#failed-saves

      # The figures of the last fork stay until the next, so these last an hour from a fork.
      - alert: ZmemdForkCopiesMuch
        expr: >
          zmemd_save_last_cow_bytes > 64 * 2^20 > 0.5 * zmemd_memory_rss_bytes
          and increase(zmemd_forks_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "A save on {{ $labels.instance }} needed {{ $value | humanize1024 }}B of copied pages."
          runbook: docs/troubleshooting.md#fork-cost

      - alert: ZmemdForkSlow
        expr: zmemd_fork_last_duration_seconds > 0.5 and increase(zmemd_forks_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "A fork held up {{ $labels.instance }} for {{ $value | humanizeDuration }}."
          runbook: docs/troubleshooting.md#fork-cost
