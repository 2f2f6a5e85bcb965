# For `promtool test rules`. In each case the instance "bad" must alert and the others must not.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a daemon that stops answering
    interval: 1m
    input_series:
      - series: 'up{instance="bad",job="zmemd"}'
        values: 1 1 0 0 0
      - series: 'up{instance="blip",job="zmemd"}'
        values: 1 1 1 0 1
      - series: 'up{instance="other",job="node"}'
        values: 0+0x20
    alert_rule_test:
      - {alertname: ZmemdDown, eval_time: 2m, exp_alerts: []}
      - alertname: ZmemdDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {instance: bad, severity: critical, job: zmemd}
            exp_annotations:
              summary: bad does not answer scrapes.
              runbook: docs/troubleshooting.md#daemon-down

  - name: a stalled store
    interval: 1m
    input_series:
      - series: 'zmemd_report_age_seconds{instance="bad"}'
        values: 0.1 0.1 30
      - series: 'zmemd_report_age_seconds{instance="busy"}'
        values: 0.1 0.1 2
    alert_rule_test:
      - {alertname: ZmemdStoreStalled, eval_time: 1m, exp_alerts: []}
      - alertname: ZmemdStoreStalled
        eval_time: 2m
        exp_alerts:
          - exp_labels: {instance: bad, severity: critical}
            exp_annotations:
              summary: bad has served no client for 30s.
              runbook: docs/troubleshooting.md#stalled-store

  - name: refused writes
    interval: 1m
    input_series:
      - series: 'zmemd_maxmemory_refusals_total{instance="bad"}'
        values: 0+0x20
      - series: 'zmemd_maxrss_refusals_total{instance="bad"}'
        values: 0 0 0 7
      - series: 'zmemd_maxmemory_refusals_total{instance="long-ago"}'
        values: 9+0x20
      - series: 'zmemd_maxrss_refusals_total{instance="long-ago"}'
        values: 0+0x20
    alert_rule_test:
      - {alertname: ZmemdWritesRefused, eval_time: 2m, exp_alerts: []}
      - alertname: ZmemdWritesRefused
        eval_time: 3m
        exp_alerts:
          - exp_labels: {instance: bad, severity: critical}
            exp_annotations:
              summary: bad is refusing writes for want of memory.
              runbook: docs/troubleshooting.md#refused-writes

  - name: near maxmemory, unless it evicts or has none
    interval: 1m
    input_series:
      - series: 'zmemd_memory_data_bytes{instance="bad"}'
        values: 95+0x20
      - series: 'zmemd_maxmemory_bytes{instance="bad"}'
        values: 100+0x20
      - series: 'zmemd_maxmemory_policy_info{instance="bad",policy="noeviction"}'
        values: 1+0x20
      - series: 'zmemd_memory_data_bytes{instance="cache"}'
        values: 99+0x20
      - series: 'zmemd_maxmemory_bytes{instance="cache"}'
        values: 100+0x20
      - series: 'zmemd_maxmemory_policy_info{instance="cache",policy="allkeys-lru"}'
        values: 1+0x20
      - series: 'zmemd_memory_data_bytes{instance="unlimited"}'
        values: 95+0x20
      - series: 'zmemd_maxmemory_bytes{instance="unlimited"}'
        values: 0+0x20
      - series: 'zmemd_maxmemory_policy_info{instance="unlimited",policy="noeviction"}'
        values: 1+0x20
    alert_rule_test:
      - {alertname: ZmemdNearMaxmemory, eval_time: 4m, exp_alerts: []}
      - alertname: ZmemdNearMaxmemory
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning}
            exp_annotations:
              summary: bad is at 95% of maxmemory.
              runbook: docs/troubleshooting.md#near-a-limit

  - name: growth that will reach maxmemory
    interval: 1m
    input_series:
      - series: 'zmemd_memory_data_bytes{instance="bad"}'
        values: 100+3x90
      - series: 'zmemd_maxmemory_bytes{instance="bad"}'
        values: 1000+0x90
      - series: 'zmemd_maxmemory_policy_info{instance="bad",policy="noeviction"}'
        values: 1+0x90
      - series: 'zmemd_uptime_seconds{instance="bad"}'
        values: 0+60x90
      - series: 'zmemd_memory_data_bytes{instance="slow"}'
        values: 100+1x90
      - series: 'zmemd_maxmemory_bytes{instance="slow"}'
        values: 1000+0x90
      - series: 'zmemd_maxmemory_policy_info{instance="slow",policy="noeviction"}'
        values: 1+0x90
      - series: 'zmemd_uptime_seconds{instance="slow"}'
        values: 0+60x90
      - series: 'zmemd_memory_data_bytes{instance="unlimited"}'
        values: 100+3x90
      - series: 'zmemd_maxmemory_bytes{instance="unlimited"}'
        values: 0+0x90
      - series: 'zmemd_maxmemory_policy_info{instance="unlimited",policy="noeviction"}'
        values: 1+0x90
      - series: 'zmemd_uptime_seconds{instance="unlimited"}'
        values: 0+60x90
    alert_rule_test:
      - {alertname: ZmemdMaxmemoryForecast, eval_time: 60m, exp_alerts: []}
      - alertname: ZmemdMaxmemoryForecast
        eval_time: 80m
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning}
            exp_annotations:
              summary: bad will reach maxmemory within four hours at this rate.
              runbook: docs/troubleshooting.md#steady-growth

  - name: near maxrss, unless it evicts or has none
    interval: 1m
    input_series:
      - series: 'zmemd_memory_rss_bytes{instance="bad"}'
        values: 95+0x20
      - series: 'zmemd_maxrss_bytes{instance="bad"}'
        values: 100+0x20
      - series: 'zmemd_maxmemory_policy_info{instance="bad",policy="noeviction"}'
        values: 1+0x20
      - series: 'zmemd_memory_rss_bytes{instance="cache"}'
        values: 99+0x20
      - series: 'zmemd_maxrss_bytes{instance="cache"}'
        values: 100+0x20
      - series: 'zmemd_maxmemory_policy_info{instance="cache",policy="allkeys-lru"}'
        values: 1+0x20
      - series: 'zmemd_memory_rss_bytes{instance="unlimited"}'
        values: 95+0x20
      - series: 'zmemd_maxrss_bytes{instance="unlimited"}'
        values: 0+0x20
      - series: 'zmemd_maxmemory_policy_info{instance="unlimited",policy="noeviction"}'
        values: 1+0x20
    alert_rule_test:
      - {alertname: ZmemdNearMaxrss, eval_time: 4m, exp_alerts: []}
      - alertname: ZmemdNearMaxrss
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning}
            exp_annotations:
              summary: bad is at 95% of maxrss.
              runbook: docs/troubleshooting.md#near-a-limit

  - name: growth that will reach maxrss
    interval: 1m
    input_series:
      - series: 'zmemd_memory_rss_bytes{instance="bad"}'
        values: 100+3x90
      - series: 'zmemd_maxrss_bytes{instance="bad"}'
        values: 1000+0x90
      - series: 'zmemd_maxmemory_policy_info{instance="bad",policy="noeviction"}'
        values: 1+0x90
      - series: 'zmemd_uptime_seconds{instance="bad"}'
        values: 0+60x90
      - series: 'zmemd_memory_rss_bytes{instance="slow"}'
        values: 100+1x90
      - series: 'zmemd_maxrss_bytes{instance="slow"}'
        values: 1000+0x90
      - series: 'zmemd_maxmemory_policy_info{instance="slow",policy="noeviction"}'
        values: 1+0x90
      - series: 'zmemd_uptime_seconds{instance="slow"}'
        values: 0+60x90
      - series: 'zmemd_memory_rss_bytes{instance="unlimited"}'
        values: 100+3x90
      - series: 'zmemd_maxrss_bytes{instance="unlimited"}'
        values: 0+0x90
      - series: 'zmemd_maxmemory_policy_info{instance="unlimited",policy="noeviction"}'
        values: 1+0x90
      - series: 'zmemd_uptime_seconds{instance="unlimited"}'
        values: 0+60x90
    alert_rule_test:
      - {alertname: ZmemdMaxrssForecast, eval_time: 60m, exp_alerts: []}
      - alertname: ZmemdMaxrssForecast
        eval_time: 80m
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning}
            exp_annotations:
              summary: bad will reach maxrss within four hours at this rate.
              runbook: docs/troubleshooting.md#steady-growth

  - name: near the cgroup's limit
    interval: 1m
    input_series:
      - series: 'zmemd_memory_rss_bytes{instance="bad"}'
        values: 97+0x20
      - series: 'zmemd_cgroup_memory_limit_bytes{instance="bad"}'
        values: 100+0x20
      - series: 'zmemd_memory_rss_bytes{instance="held-by-maxrss"}'
        values: 90+0x20
      - series: 'zmemd_cgroup_memory_limit_bytes{instance="held-by-maxrss"}'
        values: 100+0x20
    alert_rule_test:
      - alertname: ZmemdNearCgroupLimit
        eval_time: 1m
        exp_alerts:
          - exp_labels: {instance: bad, severity: critical}
            exp_annotations:
              summary: bad is at 97% of its cgroup's limit.
              runbook: docs/troubleshooting.md#near-a-limit

  - name: a prefix near its quota
    interval: 1m
    input_series:
      - series: 'zmemd_prefix_bytes{instance="bad",prefix="user"}'
        values: 95+0x20
      - series: 'zmemd_prefix_quota_bytes{instance="bad",prefix="user"}'
        values: 100+0x20
      - series: 'zmemd_prefix_bytes{instance="bad",prefix="free"}'
        values: 500+0x20
    alert_rule_test:
      - {alertname: ZmemdPrefixNearQuota, eval_time: 4m, exp_alerts: []}
      - alertname: ZmemdPrefixNearQuota
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning, prefix: user}
            exp_annotations:
              summary: Prefix user is at 95% of its quota.
              runbook: docs/troubleshooting.md#near-a-limit

  - name: waste that is large in bytes and in share
    interval: 1m
    input_series:
      - series: 'zmemd_memory_rss_bytes{instance="bad"}'
        values: 1048576000+0x20
      - series: 'zmemd_memory_ledger_bytes{instance="bad",part="slab_free"}'
        values: 314572800+0x20
      - series: 'zmemd_memory_ledger_bytes{instance="bad",part="dirty"}'
        values: 314572800+0x20
      - series: 'zmemd_memory_ledger_bytes{instance="bad",part="clients"}'
        values: 314572800+0x20
      - series: 'zmemd_memory_ledger_bytes{instance="bad",part="unexplained"}'
        values: 314572800+0x20
      - series: 'zmemd_memory_rss_bytes{instance="tiny"}'
        values: 10485760+0x20
      - series: 'zmemd_memory_ledger_bytes{instance="tiny",part="slab_free"}'
        values: 3145728+0x20
      - series: 'zmemd_memory_ledger_bytes{instance="tiny",part="dirty"}'
        values: 3145728+0x20
      - series: 'zmemd_memory_ledger_bytes{instance="tiny",part="clients"}'
        values: 3145728+0x20
      - series: 'zmemd_memory_ledger_bytes{instance="tiny",part="unexplained"}'
        values: 3145728+0x20
      - series: 'zmemd_memory_rss_bytes{instance="huge"}'
        values: 10485760000+0x20
      - series: 'zmemd_memory_ledger_bytes{instance="huge",part="slab_free"}'
        values: 314572800+0x20
      - series: 'zmemd_memory_ledger_bytes{instance="huge",part="dirty"}'
        values: 314572800+0x20
      - series: 'zmemd_memory_ledger_bytes{instance="huge",part="clients"}'
        values: 314572800+0x20
      - series: 'zmemd_memory_ledger_bytes{instance="huge",part="unexplained"}'
        values: 314572800+0x20
    alert_rule_test:
      - {alertname: ZmemdSlabHoles, eval_time: 14m, exp_alerts: []}
      - alertname: ZmemdSlabHoles
        eval_time: 15m
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning}
            exp_annotations:
              summary: bad loses 300MiB to holes in slabs.
              runbook: docs/troubleshooting.md#slab-holes
      - {alertname: ZmemdDirtyPages, eval_time: 14m, exp_alerts: []}
      - alertname: ZmemdDirtyPages
        eval_time: 15m
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning}
            exp_annotations:
              summary: bad keeps 300MiB of freed pages.
              runbook: docs/troubleshooting.md#dirty-pages
      - {alertname: ZmemdClientBuffers, eval_time: 4m, exp_alerts: []}
      - alertname: ZmemdClientBuffers
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning}
            exp_annotations:
              summary: bad holds 300MiB for its clients.
              runbook: docs/troubleshooting.md#client-buffers
      - {alertname: ZmemdUnexplainedMemory, eval_time: 14m, exp_alerts: []}
      - alertname: ZmemdUnexplainedMemory
        eval_time: 15m
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning}
            exp_annotations:
              summary: bad cannot account for 300MiB.
              runbook: docs/troubleshooting.md#unexplained-memory

  - name: swap
    interval: 1m
    input_series:
      - series: 'zmemd_process_swap_bytes{instance="bad"}'
        values: 104857600+0x20
      - series: 'zmemd_process_swap_bytes{instance="a-little"}'
        values: 1048576+0x20
    alert_rule_test:
      - {alertname: ZmemdSwapping, eval_time: 4m, exp_alerts: []}
      - alertname: ZmemdSwapping
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning}
            exp_annotations:
              summary: bad has 100MiB swapped out.
              runbook: docs/troubleshooting.md#swap

  - name: a failed save
    interval: 1m
    input_series:
      - series: 'zmemd_save_last_failed{instance="bad"}'
        values: 0 1 1
      - series: 'zmemd_save_last_failed{instance="retried"}'
        values: 0 1 0
    alert_rule_test:
      - {alertname: ZmemdSaveFailed, eval_time: 1m, exp_alerts: []}
      - alertname: ZmemdSaveFailed
        eval_time: 2m
        exp_alerts:
          - exp_labels: {instance: bad, severity: critical}
            exp_annotations:
              summary: bad could not save its snapshot.
              runbook: docs/troubleshooting.md#failed-saves

  - name: a costly fork
    interval: 1m
    input_series:
      - series: 'zmemd_memory_rss_bytes{instance="bad"}'
        values: 1048576000+0x20
      - series: 'zmemd_save_last_cow_bytes{instance="bad"}'
        values: 629145600+0x20
      - series: 'zmemd_fork_last_duration_seconds{instance="bad"}'
        values: 2+0x20
      - series: 'zmemd_forks_total{instance="bad"}'
        values: 0 0 1 1
      - series: 'zmemd_memory_rss_bytes{instance="cheap"}'
        values: 1048576000+0x20
      - series: 'zmemd_save_last_cow_bytes{instance="cheap"}'
        values: 104857600+0x20
      - series: 'zmemd_fork_last_duration_seconds{instance="cheap"}'
        values: 0.02+0x20
      - series: 'zmemd_forks_total{instance="cheap"}'
        values: 0 0 1 1
      - series: 'zmemd_memory_rss_bytes{instance="long-ago"}'
        values: 1048576000+0x20
      - series: 'zmemd_save_last_cow_bytes{instance="long-ago"}'
        values: 629145600+0x20
      - series: 'zmemd_fork_last_duration_seconds{instance="long-ago"}'
        values: 2+0x20
      - series: 'zmemd_forks_total{instance="long-ago"}'
        values: 1 1 1 1
    alert_rule_test:
      - {alertname: ZmemdForkCopiesMuch, eval_time: 1m, exp_alerts: []}
      - alertname: ZmemdForkCopiesMuch
        eval_time: 3m
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning}
            exp_annotations:
              summary: A save on bad needed 600MiB of copied pages.
              runbook: docs/troubleshooting.md#fork-cost
      - {alertname: ZmemdForkSlow, eval_time: 1m, exp_alerts: []}
      - alertname: ZmemdForkSlow
        eval_time: 3m
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning}
            exp_annotations:
              summary: A fork held up bad for 2s.
              runbook: docs/troubleshooting.md#fork-cost
