# Everything on.
image: { prefix: example/kvstream, tag: "1", pullSecrets: [pull] }
sources:
  - { name: vllm, endpoint: "tcp://vllm:5557", replay: "tcp://vllm:5558", dns: true, ranks: 2, model: llama, clear: gpu }
  - { name: dialling-in, endpoint: "tcp://*:6000", bind: true, split_ranks: true, repeated_stores: ignore, partition: 2 }
partitions:
  count: 3
  standby: true
  storage: { className: fast }
  pod: { nodeSelector: { pool: inference } }
zmq: { peers: [10.1.0.0/16], extraPorts: [6000] }
history: { autoscaling: { enabled: true }, ttlSeconds: 31536000 }
gateway:
  autoscaling: { enabled: true }
  corsOrigins: ["https://ops.example"]
  env: { KVSTREAM_GATEWAY_MAX_FOLLOWERS: "100" }
auth: { existingSecret: auth, jwksUrl: "https://login.example/keys", issuer: "https://login.example" }
tls: { secret: tls }
mongodb: { existingSecret: mongodb }
redis: { existingSecret: redis }
networkPolicy:
  gatewayFrom: [{ namespaceSelector: { matchLabels: { role: ingress } } }]
  metricsFrom: [{ namespaceSelector: { matchLabels: { role: monitoring } } }]
ingress: { enabled: true, host: kv.example, grpcHost: grpc.kv.example, tlsSecret: public }
monitoring: { enabled: true, tokenSecret: scrape, labels: { release: prometheus } }
