# Run with: promtool test rules fleet_test.yml
rule_files: [fleet.yml]
evaluation_interval: 1m

tests:
  - name: prefixes are summed by name, and a daemon that goes down leaves the sums
    interval: 1m
    input_series:
      - {series: 'up{job="zmemd",instance="a"}', values: 1 1}
      - {series: 'up{job="zmemd",instance="b"}', values: 1 0}
      - {series: 'up{job="node",instance="a"}', values: 1 1}
      - {series: 'zmemd_prefix_keys{job="zmemd",instance="a",prefix="user"}', values: 10 10}
      - {series: 'zmemd_prefix_keys{job="zmemd",instance="b",prefix="user"}', values: 5 stale}
      - {series: 'zmemd_prefix_keys{job="zmemd",instance="b",prefix="cart"}', values: 2 stale}
      - {series: 'zmemd_prefix_bytes{job="zmemd",instance="a",prefix="user"}', values: 640 640}
      - {series: 'zmemd_prefix_bytes{job="zmemd",instance="b",prefix="user"}', values: 320 stale}
    promql_expr_test:
      - expr: job:up:sum
        eval_time: 0m
        exp_samples: [{labels: 'job:up:sum{job="zmemd"}', value: 2}]
      - expr: job_prefix:zmemd_prefix_keys:sum
        eval_time: 0m
        exp_samples:
          - {labels: 'job_prefix:zmemd_prefix_keys:sum{job="zmemd",prefix="user"}', value: 15}
          - {labels: 'job_prefix:zmemd_prefix_keys:sum{job="zmemd",prefix="cart"}', value: 2}
      - expr: job_prefix:zmemd_prefix_bytes:sum
        eval_time: 0m
        exp_samples:
          - {labels: 'job_prefix:zmemd_prefix_bytes:sum{job="zmemd",prefix="user"}', value: 960}
      - expr: job:up:sum
        eval_time: 1m
        exp_samples: [{labels: 'job:up:sum{job="zmemd"}', value: 1}]
      - expr: job_prefix:zmemd_prefix_keys:sum
        eval_time: 1m
        exp_samples:
          - {labels: 'job_prefix:zmemd_prefix_keys:sum{job="zmemd",prefix="user"}', value: 10}

  - name: the ledger keeps its signs and adds up to RSS, and the ratio is weighted by size
    interval: 1m
    input_series:
      - {series: 'zmemd_memory_ledger_bytes{job="zmemd",instance="a",part="keys"}', values: "990"}
      - {series: 'zmemd_memory_ledger_bytes{job="zmemd",instance="a",part="code"}', values: "150"}
      - {series: 'zmemd_memory_ledger_bytes{job="zmemd",instance="a",part="swapped"}', values: "-50"}
      - {series: 'zmemd_memory_ledger_bytes{job="zmemd",instance="b",part="keys"}', values: "10"}
      - {series: 'zmemd_memory_ledger_bytes{job="zmemd",instance="b",part="code"}', values: "150"}
      - {series: 'zmemd_memory_used_bytes{job="zmemd",instance="a"}', values: "990"}
      - {series: 'zmemd_memory_used_bytes{job="zmemd",instance="b"}', values: "10"}
      - {series: 'zmemd_memory_rss_bytes{job="zmemd",instance="a"}', values: "1090"}
      - {series: 'zmemd_memory_rss_bytes{job="zmemd",instance="b"}', values: "160"}
    promql_expr_test:
      - expr: job_part:zmemd_memory_ledger_bytes:sum
        eval_time: 0m
        exp_samples:
          - {labels: 'job_part:zmemd_memory_ledger_bytes:sum{job="zmemd",part="keys"}', value: 1000}
          - {labels: 'job_part:zmemd_memory_ledger_bytes:sum{job="zmemd",part="code"}', value: 300}
          - {labels: 'job_part:zmemd_memory_ledger_bytes:sum{job="zmemd",part="swapped"}', value: -50}
      - expr: sum by (job) (job_part:zmemd_memory_ledger_bytes:sum) - job:zmemd_memory_rss_bytes:sum
        eval_time: 0m
        exp_samples: [{labels: '{job="zmemd"}', value: 0}]
      - expr: job:zmemd_memory_rss_per_used:ratio
        eval_time: 0m
        exp_samples: [{labels: 'job:zmemd_memory_rss_per_used:ratio{job="zmemd"}', value: 1.25}]
