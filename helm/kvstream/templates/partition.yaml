{{- /* Takes a list of the root and a component. The variables that a partition's two containers share. */}}
{{- define "kvstream.partitionEnv" -}}
{{- $root := first . }}
- name: KVSTREAM_PARTITION_ID
  valueFrom:
    fieldRef: { fieldPath: "metadata.labels['apps.kubernetes.io/pod-index']" }
- { name: KVSTREAM_PARTITION_DIRECTORY, value: /data/partition }
- { name: KVSTREAM_PARTITION_HISTORY, value: "{{ include "kvstream.name" $root }}-history:8083" }
# What kubectl port-forward carries arrives from the pod's own loopback address.
- { name: KVSTREAM_ACCESS_ZMQ_PEERS, value: {{ concat $root.Values.zmq.peers (list "127.0.0.1" "::1") | uniq | join "," | quote }} }
- { name: KV_EVENT_PUBLISHER_ENDPOINT, value: "tcp://*:19997" }
- { name: KV_EVENT_PUBLISHER_REPLAY_ENDPOINT, value: "tcp://*:19998" }
- { name: KV_EVENT_PUBLISHER_AUTO_PORT, value: "false" }
{{- include "kvstream.hashKeyEnv" $root }}
{{- if $root.Values.partitions.standby }}
- { name: KVSTREAM_PARTITION_STANDBY, value: {{ eq (last .) "standby" | quote }} }
{{- end }}
{{- end }}

{{- /* Takes a list of the root, a component and the partition's other component. */}}
{{- define "kvstream.publisherEnv" -}}
{{- $root := first . }}
{{- $name := include "kvstream.name" $root }}
{{ include "kvstream.partitionEnv" (initial .) }}
{{- if $root.Values.partitions.standby }}
- { name: KVSTREAM_PUBLISHER_PODS, value: "{{ $name }}-{{ index . 1 }}-$(KVSTREAM_PARTITION_ID),{{ $name }}-{{ last . }}-$(KVSTREAM_PARTITION_ID)" }
{{- end }}
# Engines are spread among all the partitions from the start, whichever of them starts first.
- { name: KVSTREAM_PARTITION_COUNT, value: {{ $root.Values.partitions.count | quote }} }
- { name: KVSTREAM_PUBLISHER_RING_SIZE, value: {{ $root.Values.partitions.ringSize | quote }} }
- { name: KVSTREAM_PUBLISHER_TOKENS, value: {{ ($root.Values.privacy).tokens | default "keep" | quote }} }
{{ include "kvstream.streamsEnv" $root }}
{{- end }}

{{- $values := .Values.partitions }}
{{- $hasToken := include "kvstream.usesKubernetesApi" . }}
{{- range $component := include "kvstream.folderComponents" . | splitList " " }}
{{- $second := eq $component "standby" }}
{{- $other := $second | ternary "partition" "standby" }}

{{- /* An upgrade restarts both StatefulSets at once. A standby stops later, when the other pod is back. */}}
{{- $drain := $second | ternary 30 1 }}
{{- $publisher := include "kvstream.serviceContainer" (dict
    "root" $ "name" "publisher" "image" "publisher-service" "port" 8081 "path" "partitions.publisher" "values" $values.publisher
    "env" (include "kvstream.publisherEnv" (list $ $component $other)) "drainSeconds" $drain "hasData" true "hasToken" $hasToken) }}
{{- /* The replay service stops after the publisher, and so archives its last records. */}}
{{- $replay := include "kvstream.serviceContainer" (dict
    "root" $ "name" "replay" "image" "replay-service" "port" 8082 "path" "partitions.replay" "values" $values.replay
    "env" (include "kvstream.partitionEnv" (list $ $component)) "drainSeconds" (add $drain 4) "hasData" true) }}

{{- $pod := dict "root" $ "component" $component "path" "partitions" "hasClaim" true "containers" (list (fromYaml $publisher) (fromYaml $replay)) }}
{{- if $hasToken }}
  {{- $_ := set $pod "volumes" (list (include "kvstream.tokenVolume" $ | fromYaml)) }}
{{- end }}
{{- if $values.standby }}
  {{- $apart := dict "topologyKey" "kubernetes.io/hostname" "matchLabelKeys" (list "apps.kubernetes.io/pod-index") }}
  {{- $_ := set $apart "labelSelector" (dict "matchLabels" (include "kvstream.selector" (list $ $other) | fromYaml)) }}
  {{- $_ := set $pod "apartFrom" $apart }}
{{- end }}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "kvstream.metadata" (list $ $component) | nindent 2 }}
  annotations:
    kvstream.dev/partitions: {{ $values.count | quote }}
spec:
  serviceName: {{ include "kvstream.name" $ }}-{{ $component }}
  replicas: {{ $values.count }}
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      {{- include "kvstream.selector" (list $ $component) | nindent 6 }}
  template:
    {{- include "kvstream.servicePod" $pod | nindent 4 }}
  {{- include "kvstream.claim" $values.storage | nindent 2 }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "kvstream.metadata" (list $ $component) | nindent 2 }}
spec:
  clusterIP: None
  # Either half of a partition is of use without the other.
  publishNotReadyAddresses: true
  selector:
    {{- include "kvstream.selector" (list $ $component) | nindent 4 }}
  ports:
    - { name: publisher, port: 8081 }
    - { name: replay, port: 8082 }
    {{- include "kvstream.zmqPorts" $ | fromJsonArray | toYaml | nindent 4 }}
{{- end }}
