# What every object's name starts with, in place of RELEASE-kvstream. It cannot change later. NAME below stands for it.
fullnameOverride: ""

image:
  # Each image is PREFIX/SERVICE:TAG, as deploy/Dockerfile.native builds them. PREFIX/cli is for `helm test`.
  prefix: kvstream
  # Empty is the chart's appVersion.
  tag: ""
  # Pins images to their content: from publisher-service, replay-service, history-service, gateway or cli to sha256:….
  digests: {}
  pullPolicy: IfNotPresent
  pullSecrets: []

# Each key is a stream's name, and each value is the body of PUT /api/v1/streams/NAME: source, model, outputs, collection,
# semantics, tokens and topic. It may also have partition, which is 0 unless given and cannot change later. See docs/fleet.md.
#   vllm:
#     source:
#       pods: { namespace: inference, selector: app=vllm }
#       endpoint: "tcp://{ip}:5557"
#       replay_endpoint: "tcp://{ip}:5558"
#     model: llama
#     outputs:
#       - { endpoint: "tcp://epp-headless.inference:5557", connect: true, dns: true, topic: "kv@{ip}:8000@{model}", bootstrap: push }
streams: {}

# A shorter form, for engines at known addresses. Each has a name and an endpoint, and may have replay, model, ranks,
# topic, bind, dns, split_ranks, clear, repeated_stores, tokens, outputs, collection and partition.
#   - { name: vllm-0, endpoint: "tcp://10.0.0.5:5557", replay: "tcp://10.0.0.5:5558", model: llama }
sources: []

# A partition is a publisher and a replay service in one pod. More can be added; none can be taken away.
partitions:
  count: 1
  # A second pod for each partition, on another node, which takes over within ten seconds. It has the same resources and
  # a volume of its own. Routers must then use the Services NAME-owner-N. See docs/failover.md.
  standby: false
  # The ring is mapped from the volume, and counts towards the publisher's memory.
  ringSize: 256M
  # It must hold 2.25 rings and the cache state. docs/kubernetes.md says how to enlarge it later.
  storage:
    size: 2Gi
    className: ""
  publisher:
    resources:
      requests: { cpu: 500m, memory: 768Mi }
      limits: { memory: 1536Mi }
    # Any setting of docs/settings.md, as a string or as { valueFrom: … }. It replaces the chart's variable of that name.
    env: {}
    # Mounts of extraVolumes.
    extraVolumeMounts: []
  # The cache state grows to three eighths of this limit, at 50 bytes a block. See docs/operations.md for the volume.
  replay:
    resources:
      requests: { cpu: 500m, memory: 768Mi }
      limits: { memory: 1536Mi }
    env: {}
    extraVolumeMounts: []
  # Merged into the pod's spec: nodeSelector, tolerations, affinity, securityContext and the like. null removes a key.
  # Entries of containers, volumes and imagePullSecrets are added to the chart's.
  pod: {}
  podLabels: {}
  podAnnotations: {}
  extraVolumes: []
  # With create, the chart makes the account. With a name alone, the pods use an account of yours. With neither, the chart
  # makes NAME-partition if the publisher calls the Kubernetes API, and otherwise the pods have the default account.
  serviceAccount: { create: false, name: "", annotations: {} }

# The publisher's rights. The namespaces of the pods in `streams` are granted without being listed here.
rbac:
  # Without it, the publisher still gets its token, and granting its rights is up to you.
  create: true
  # Further namespaces in which it may list and watch pods, for sources that are added by PUT.
  podNamespaces: []
  # The same, for sources with an inference_pool: it may list and watch InferencePools there too.
  inferencePoolNamespaces: []

zmq:
  # ZMQ has no tokens: whoever is let in here reads every stream. Narrow this to the routers' and engines' networks.
  # The pod's own loopback address is always let in, for kubectl port-forward.
  peers: [10.0.0.0/8, 172.16.0.0/12, 192.168.0.0/16, 100.64.0.0/10, "fc00::/7"]
  # The ports of bound sources and outputs that are added by PUT. Those in `streams` and `sources` are opened already.
  extraPorts: []

history:
  replicas: 2
  ttlSeconds: 604800
  resources:
    requests: { cpu: 250m, memory: 768Mi }
    limits: { memory: 1536Mi }
  autoscaling: { enabled: false, maxReplicas: 4, targetCpuPercent: 70 }
  # These are as for partitions.
  env: {}
  pod: {}
  podLabels: {}
  podAnnotations: {}
  extraVolumes: []
  extraVolumeMounts: []
  serviceAccount: { create: false, name: "", annotations: {} }

gateway:
  replicas: 2
  corsOrigins: []
  service:
    # ClusterIP, NodePort or LoadBalancer.
    type: ClusterIP
    # The port speaks HTTP/1.1 and HTTP/2. Empty is kubernetes.io/h2c if routes.grpcHost is given without tls.secret.
    appProtocol: ""
    annotations: {}
  resources:
    requests: { cpu: 250m, memory: 512Mi }
    limits: { memory: 1536Mi }
  autoscaling: { enabled: false, maxReplicas: 8, targetCpuPercent: 70 }
  # These are as for partitions.
  env: {}
  pod: {}
  podLabels: {}
  podAnnotations: {}
  extraVolumes: []
  extraVolumeMounts: []
  serviceAccount: { create: false, name: "", annotations: {} }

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

# Token ids can be decoded to the prompts that users sent. See docs/privacy.md.
privacy:
  # What history gets of them, for streams with no setting of their own: keep (all of them), or hashed (keyed hashes).
  tokens: keep
  # A Secret whose key hash-key has at least 32 random characters. Without one the chart makes the key, and keeps it
  # across upgrades; tools that only render the chart, such as Argo CD, need one. Keep it out of MongoDB's backups.
  existingSecret: ""

tls:
  # A Secret with tls.crt, tls.key and ca.crt turns TLS on everywhere but ZMQ. The certificate must be for
  # NAME-gateway, NAME-history, *.NAME-partition and, with standbys, *.NAME-standby.
  secret: ""

mongodb:
  # A Secret whose key uri is a connection string. Without one, a single instance is run, which is for a trial.
  existingSecret: ""
  # A Secret whose key password, of letters and digits, is the trial instance's. Without one the chart makes a password
  # at random; tools that only render the chart need one.
  passwordSecret: ""
  image: mongo:7.0
  storage: { size: 20Gi, className: "" }
  resources:
    requests: { cpu: 250m, memory: 1Gi }
    limits: { memory: 2Gi }
  pod: {}
  podLabels: {}
  podAnnotations: {}

redis:
  # Likewise. Work lists are in Redis, so give your own an append-only file.
  existingSecret: ""
  passwordSecret: ""
  image: redis:7.2
  storage: { size: 1Gi, className: "" }
  resources:
    requests: { cpu: 50m, memory: 128Mi }
    limits: { memory: 512Mi }
  pod: {}
  podLabels: {}
  podAnnotations: {}

# The pod of `helm test`.
test:
  pod: {}
  podLabels: {}
  podAnnotations: {}

networkPolicy:
  enabled: true
  # NetworkPolicyPeers. Anybody may reach the gateway unless this names some.
  gatewayFrom: []
  # The routers, and engines that dial us: this namespace's pods unless changed.
  zmqFrom:
    - podSelector: {}
  # Prometheus.
  metricsFrom: []

# An HTTPRoute, and a GRPCRoute, of the Gateway API.
routes:
  enabled: false
  # The Gateways that they attach to, such as { name: public, namespace: gateways }.
  parentRefs: []
  host: ""
  # Without it, gRPC is not routed.
  grpcHost: ""
  # With tls.secret, a ConfigMap with that Secret's ca.crt, for a BackendTLSPolicy.
  authorityConfigMap: ""
  annotations: {}

# An Ingress, with the annotations that ingress-nginx needs. That controller is retired, so prefer routes.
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
