image:
  # Each image is PREFIX/SERVICE:TAG, as deploy/Dockerfile.native builds them. PREFIX/cli is for `helm test`.
  prefix: kvstream
  # Empty is the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

# The engines to follow. Each has a name and an endpoint, and may have replay, model, ranks, topic, bind, dns,
# split_ranks, clear, repeated_stores, and partition, which is 0 unless given and must not change later.
#   - name: vllm
#     endpoint: tcp://vllm-headless.inference:5557
#     replay: tcp://vllm-headless.inference:5558
#     dns: true
#     model: llama
sources: []

# A partition is a publisher and a replay service in one pod. More can be added; none can be taken away.
partitions:
  count: 1
  # A second pod for each partition, on another node, which takes over within ten seconds. It has the same resources and
  # a volume of its own. Routers must then use the Services NAME-owner-N. See docs/failover.md.
  standby: false
  # The ring is mapped from the volume, and counts towards the publisher's memory.
  ringSize: 256M
  storage:
    size: 2Gi
    className: ""
  publisher:
    resources:
      requests: { cpu: 500m, memory: 768Mi }
      limits: { memory: 1536Mi }
    # Any setting of docs/settings.md.
    env: {}
  # The cache state grows to three eighths of this limit, at 50 bytes a block. See docs/operations.md for the volume.
  replay:
    resources:
      requests: { cpu: 500m, memory: 768Mi }
      limits: { memory: 1536Mi }
    env: {}
  # Added to the pod's spec: nodeSelector, tolerations, affinity and the like.
  pod: {}

zmq:
  # ZMQ has no tokens: whoever is let in here reads every stream. Narrow this to the routers' and engines' networks.
  peers: [10.0.0.0/8, 172.16.0.0/12, 192.168.0.0/16, 100.64.0.0/10, "fc00::/7"]
  # The ports of bound sources and of streams' own outputs, besides 19997 and 19998.
  extraPorts: []

history:
  replicas: 2
  ttlSeconds: 604800
  resources:
    requests: { cpu: 250m, memory: 768Mi }
    limits: { memory: 1536Mi }
  autoscaling: { enabled: false, maxReplicas: 4, targetCpuPercent: 70 }
  env: {}
  pod: {}

gateway:
  replicas: 2
  corsOrigins: []
  resources:
    requests: { cpu: 250m, memory: 512Mi }
    limits: { memory: 1536Mi }
  autoscaling: { enabled: false, maxReplicas: 8, targetCpuPercent: 70 }
  env: {}
  pod: {}

auth:
  # Without it, everybody who reaches the gateway is an admin.
  enabled: true
  # A Secret with service-token and, unless jwksUrl is given, public.pem and private.pem. Without one the chart makes
  # it, and keeps it across upgrades; tools that only render the chart, such as Argo CD, need one.
  existingSecret: ""
  # An OIDC issuer's keys, in place of the local key.
  jwksUrl: ""
  issuer: kvstream
  audience: kvstream

tls:
  # A Secret with tls.crt, tls.key and ca.crt turns TLS on everywhere but ZMQ. The certificate must be for
  # RELEASE-gateway, RELEASE-history and *.RELEASE-partition.
  secret: ""

mongodb:
  # A Secret whose key uri is a connection string. Without one, a single instance is run, which is for a trial.
  existingSecret: ""
  image: mongo:7.0
  storage: { size: 20Gi, className: "" }
  resources:
    requests: { cpu: 250m, memory: 1Gi }
    limits: { memory: 2Gi }

redis:
  # Likewise. Work lists are in Redis, so give your own an append-only file.
  existingSecret: ""
  image: redis:7.2
  storage: { size: 1Gi, className: "" }
  resources:
    requests: { cpu: 50m, memory: 128Mi }
    limits: { memory: 512Mi }

networkPolicy:
  enabled: true
  # NetworkPolicyPeers. Anybody may reach the gateway unless this names some.
  gatewayFrom: []
  # The routers, and engines that dial us: this namespace's pods unless changed.
  zmqFrom:
    - podSelector: {}
  # Prometheus.
  metricsFrom: []

ingress:
  enabled: false
  className: nginx
  host: ""
  # gRPC gets a host of its own, since its backend protocol differs. It needs tlsSecret.
  grpcHost: ""
  tlsSecret: ""
  annotations: {}

monitoring:
  # A ServiceMonitor and alert rules, for the Prometheus operator.
  enabled: false
  labels: {}
  # A Secret whose key token has the read right. Without one, the gateway's metrics need no token.
  tokenSecret: ""

logJson: true
