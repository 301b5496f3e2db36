# The chart puts the release's label matchers in each expression.
- alert: KvstreamServiceDown
  expr: up{RELEASE} == 0
  for: 2m
  labels: { severity: critical }
  annotations: { summary: "A service cannot be scraped" }
- alert: KvstreamHistoryUnavailable
  expr: kvstream_replay_history_available{RELEASE} == 0
  for: 1m
  labels: { severity: critical }
  annotations: { summary: "Nothing is archived, and records are lost once the ring is full" }
- alert: KvstreamRecordsOverwritten
  expr: increase(kvstream_replay_overwritten_records_total{RELEASE}[10m]) > 0
  labels: { severity: critical }
  annotations: { summary: "Records left the ring before history had them" }
- alert: KvstreamArchiveLagging
  expr: kvstream_replay_archive_lag{RELEASE} > 10000
  for: 5m
  labels: { severity: warning }
  annotations: { summary: "History is not keeping up" }
- alert: KvstreamStreamsStale
  expr: kvstream_publisher_stale_streams{RELEASE} > 0
  for: 10m
  labels: { severity: warning }
  annotations: { summary: "Streams have lost batches or cannot be verified, so routers may be wrong about them" }
- alert: KvstreamSourcesDisconnected
  expr: kvstream_publisher_disconnected_streams{RELEASE} > 0
  for: 10m
  labels: { severity: warning }
  annotations: { summary: "Engines cannot be reached" }
- alert: KvstreamSubscriberLagging
  expr: kvstream_history_max_subscriber_lag{RELEASE} > 100000
  for: 15m
  labels: { severity: warning }
  annotations: { summary: "A durable subscriber is far behind" }
- alert: KvstreamRedisUnavailable
  expr: kvstream_history_redis_available{RELEASE} == 0
  for: 5m
  labels: { severity: warning }
  annotations: { summary: "Work lists and subscriptions without a subscriber_id are down" }
- alert: KvstreamIndexFull
  expr: increase(kvstream_gateway_index_evicted_total{RELEASE}[10m]) > 0
  labels: { severity: warning }
  annotations: { summary: "Matches are incomplete; raise the budget of the cache state" }
- alert: KvstreamStateFull
  expr: increase(kvstream_replay_state_evicted_total{RELEASE}[10m]) > 0
  labels: { severity: warning }
  annotations: { summary: "A partition evicts blocks; give its replay service more memory, or add a partition" }
- alert: KvstreamHashKeyWrong
  expr: kvstream_replay_wrong_key_blocks{RELEASE} > 0
  labels: { severity: warning }
  annotations: { summary: "Blocks cannot be matched, because their tokens were hashed with another key" }
