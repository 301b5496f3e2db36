# Everything on.
image:
  prefix: example/kvstream
  tag: "1"
  pullSecrets: [pull]
  digests: { gateway: "sha256:0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef" }
streams:
  fleet:
    source:
      pods: { namespace: inference, selector: app=vllm }
      endpoint: "tcp://{ip}:5557"
      replay_endpoint: "tcp://{ip}:5558"
      spread: true
    model: llama
    outputs:
      - { endpoint: "tcp://epp-headless.inference:5557", connect: true, dns: true, topic: "kv@{ip}:8000@{model}", bootstrap: push }
  pool:
    source: { pods: { inference_pool: qwen, model_label: model }, endpoint: "tcp://{ip}:5557" }
    outputs: [{ endpoint: "tcp://*:6100", bootstrap: push }]
    partition: 1
sources:
  - { name: vllm, endpoint: "tcp://vllm:5557", replay: "tcp://vllm:5657", dns: true, ranks: 2, model: llama, clear: gpu }
  - { name: dialling-in, endpoint: "tcp://*:6000", bind: true, split_ranks: true, repeated_stores: ignore, partition: 2 }
  - name: single
    endpoint: "tcp://10.0.0.5:5557"
    collection: team.engines
    outputs: [{ endpoint: "tcp://*:6200", replay_endpoint: "tcp://*:6201" }]
partitions:
  count: 3
  standby: true
  storage: { className: fast }
  pod: { nodeSelector: { pool: inference } }
zmq: { peers: [10.1.0.0/16], extraPorts: [6000, 6300] }
history:
  autoscaling: { enabled: true }
  ttlSeconds: 31536000
  serviceAccount: { create: true, annotations: { example.com/role: history } }
gateway:
  autoscaling: { enabled: true }
  corsOrigins: ["https://ops.example"]
  env: { KVSTREAM_GATEWAY_MAX_FOLLOWERS: "100", QUARKUS_SHUTDOWN_TIMEOUT: 20s }
  service: { type: LoadBalancer, appProtocol: https, annotations: { example.com/internal: "true" } }
  pod: { securityContext: { runAsUser: 20000 } }
  podLabels: { team: inference }
  podAnnotations: { example.com/owner: inference }
  extraVolumes: [{ name: authority, configMap: { name: private-authority } }]
  extraVolumeMounts: [{ name: authority, mountPath: /authority, readOnly: true }]
auth: { existingSecret: auth, jwksUrl: "https://login.example/keys", issuer: "https://login.example" }
privacy: { tokens: hashed, existingSecret: hash-key }
tls: { secret: tls }
mongodb: { existingSecret: mongodb }
redis: { existingSecret: redis }
networkPolicy:
  gatewayFrom: [{ namespaceSelector: { matchLabels: { role: ingress } } }]
  metricsFrom: [{ namespaceSelector: { matchLabels: { role: monitoring } } }]
routes:
  enabled: true
  parentRefs: [{ name: public, namespace: gateways }]
  host: kv.example
  grpcHost: grpc.kv.example
  authorityConfigMap: kvstream-authority
ingress: { enabled: true, host: kv.example, grpcHost: grpc.kv.example, tlsSecret: public }
monitoring: { enabled: true, tokenSecret: scrape, labels: { release: prometheus } }
