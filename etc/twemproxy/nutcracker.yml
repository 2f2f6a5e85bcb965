# A twemproxy pool over zmemd@7380, zmemd@7381 and zmemd@7382. See docs/sharding.md.
zmemd:
  listen: 127.0.0.1:22121
  redis: true
  hash: murmur
  distribution: ketama
  # Keys that have the same text between braces go to the same daemon.
  hash_tag: "{}"
  # Ejecting a daemon would send its keys elsewhere, and bring back stale values when it returns.
  auto_eject_hosts: false
  # Milliseconds after which a request to a stuck daemon gets an error.
  timeout: 5000
  tcpkeepalive: true
  # address:port:weight name. Keys are placed by the name, so an address can change freely.
  servers:
    - 127.0.0.1:7380:1 shard-1
    - 127.0.0.1:7381:1 shard-2
    - 127.0.0.1:7382:1 shard-3
