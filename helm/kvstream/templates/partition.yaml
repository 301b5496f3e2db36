{{- $name := include "kvstream.name" . }}
{{- $sources := dict }}
{{- range .Values.sources }}
  {{- $partition := .partition | default 0 | int }}
  {{- if ge $partition (int $.Values.partitions.count) }}
    {{- fail (printf "sources: %s is in partition %d, and partitions.count is only %d" .name $partition (int $.Values.partitions.count)) }}
  {{- end }}
  {{- if and .split_ranks (or .replay (gt (.ranks | default 1 | int) 1)) }}
    {{- fail (printf "sources: %s has split_ranks, which cannot be combined with replay or with ranks above 1" .name) }}
  {{- end }}
  {{- $source := . }}
  {{- $words := list (printf "%s=%s" .name .endpoint) }}
  {{- range $option := list "replay" "model" "ranks" "topic" "clear" "repeated_stores" }}
    {{- if hasKey $source $option }}
      {{- $words = append $words (printf "%s=%v" $option (get $source $option)) }}
    {{- end }}
  {{- end }}
  {{- range $flag := list "bind" "dns" "split_ranks" }}
    {{- if get $source $flag }}
      {{- $words = append $words $flag }}
    {{- end }}
  {{- end }}
  {{- $_ := set $sources (toString $partition) (append (get $sources (toString $partition) | default list) (join "," $words)) }}
{{- end }}

{{- define "kvstream.partitionEnv" -}}
- name: KVSTREAM_PARTITION_ID
  valueFrom:
    fieldRef: { fieldPath: "metadata.labels['apps.kubernetes.io/pod-index']" }
- { name: KVSTREAM_PARTITION_DIRECTORY, value: /data/partition }
- { name: KVSTREAM_PARTITION_HISTORY, value: "{{ include "kvstream.name" . }}-history:8083" }
- { name: KVSTREAM_ACCESS_ZMQ_PEERS, value: {{ join "," .Values.zmq.peers | quote }} }
- { name: KV_EVENT_PUBLISHER_ENDPOINT, value: "tcp://*:19997" }
- { name: KV_EVENT_PUBLISHER_REPLAY_ENDPOINT, value: "tcp://*:19998" }
- { name: KV_EVENT_PUBLISHER_AUTO_PORT, value: "false" }
{{- end }}
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "kvstream.metadata" (list . "partition") | nindent 2 }}
spec:
  serviceName: {{ $name }}-partition
  replicas: {{ .Values.partitions.count }}
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      {{- include "kvstream.selector" (list . "partition") | nindent 6 }}
  template:
    {{- include "kvstream.servicePod" (list . "partition" .Values.partitions) | nindent 4 }}
      containers:
        - {{ include "kvstream.serviceContainer" (dict "root" . "name" "publisher" "image" "publisher-service" "port" 8081 "values" .Values.partitions.publisher "drainSeconds" 1 "hasData" true) | indent 10 | trim }}
            {{- include "kvstream.partitionEnv" . | nindent 12 }}
            - { name: KVSTREAM_PUBLISHER_RING_SIZE, value: {{ .Values.partitions.ringSize | quote }} }
            {{- range $partition, $specs := $sources }}
            - { name: KVSTREAM_SOURCES_{{ $partition }}, value: {{ join ";" $specs | quote }} }
            {{- end }}
            # The pods share one template, so the publisher picks its own partition's.
            - { name: KVSTREAM_PUBLISHER_SOURCES, value: "${kvstream.sources.$(KVSTREAM_PARTITION_ID):}" }
        # It stops later, and so archives the publisher's last records.
        - {{ include "kvstream.serviceContainer" (dict "root" . "name" "replay" "image" "replay-service" "port" 8082 "values" .Values.partitions.replay "drainSeconds" 5 "hasData" true) | indent 10 | trim }}
            {{- include "kvstream.partitionEnv" . | nindent 12 }}
  {{- include "kvstream.claim" .Values.partitions.storage | nindent 2 }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "kvstream.metadata" (list . "partition") | nindent 2 }}
spec:
  clusterIP: None
  # Either half of a partition is of use without the other.
  publishNotReadyAddresses: true
  selector:
    {{- include "kvstream.selector" (list . "partition") | nindent 4 }}
  ports:
    - { name: publisher, port: 8081 }
    - { name: replay, port: 8082 }
    - { name: zmq-live, port: 19997 }
    - { name: zmq-replay, port: 19998 }
    {{- range .Values.zmq.extraPorts }}
    - { name: zmq-{{ . }}, port: {{ . }} }
    {{- end }}
