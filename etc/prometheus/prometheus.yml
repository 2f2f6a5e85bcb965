# Scrapes zmemd@7380, zmemd@7381 and zmemd@7382. See docs/sharding.md.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml
  - fleet.yml

scrape_configs:
  # The rules and the dashboard select on this name.
  - job_name: zmemd
    static_configs:
      - targets:
          - 127.0.0.1:17380
          - 127.0.0.1:17381
          - 127.0.0.1:17382
