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
{{- $standby := .Values.partitions.standby }}
{{- range $component := include "kvstream.folderComponents" . | splitList " " }}
{{- $second := eq $component "standby" }}
{{- $other := $second | ternary "partition" "standby" }}
{{- $pod := deepCopy $.Values.partitions.pod }}
{{- if $standby }}
  {{- $apart := dict "topologyKey" "kubernetes.io/hostname" "matchLabelKeys" (list "apps.kubernetes.io/pod-index") }}
  {{- $_ := set $apart "labelSelector" (dict "matchLabels" (include "kvstream.selector" (list $ $other) | fromYaml)) }}
  {{- $required := "requiredDuringSchedulingIgnoredDuringExecution" }}
  {{- $terms := append (dig "affinity" "podAntiAffinity" $required list $pod) $apart }}
  {{- $_ := mergeOverwrite $pod (dict "affinity" (dict "podAntiAffinity" (dict $required $terms))) }}
  {{- $_ := set $pod "serviceAccountName" (printf "%s-partition" $name) }}
{{- end }}
{{- /* An upgrade restarts both StatefulSets at once. A standby stops later, when the other pod is back. */}}
{{- $drain := $second | ternary 30 1 }}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "kvstream.metadata" (list $ $component) | nindent 2 }}
spec:
  serviceName: {{ $name }}-{{ $component }}
  replicas: {{ $.Values.partitions.count }}
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      {{- include "kvstream.selector" (list $ $component) | nindent 6 }}
  template:
    {{- include "kvstream.servicePod" (list $ $component (dict "pod" $pod "labelsPods" $standby)) | nindent 4 }}
      containers:
        - {{ include "kvstream.serviceContainer" (dict "root" $ "name" "publisher" "image" "publisher-service" "port" 8081 "values" $.Values.partitions.publisher "drainSeconds" $drain "hasData" true "labelsPods" $standby) | indent 10 | trim }}
            {{- include "kvstream.partitionEnv" $ | nindent 12 }}
            {{- if $standby }}
            - { name: KVSTREAM_PARTITION_STANDBY, value: {{ $second | quote }} }
            - { name: KVSTREAM_PUBLISHER_PODS, value: "{{ $name }}-{{ $component }}-$(KVSTREAM_PARTITION_ID),{{ $name }}-{{ $other }}-$(KVSTREAM_PARTITION_ID)" }
            {{- end }}
            - { name: KVSTREAM_PUBLISHER_RING_SIZE, value: {{ $.Values.partitions.ringSize | quote }} }
            {{- range $partition, $specs := $sources }}
            - { name: KVSTREAM_SOURCES_{{ $partition }}, value: {{ join ";" $specs | quote }} }
            {{- end }}
            # The pods share one template, so the publisher picks its own partition's.
            - { name: KVSTREAM_PUBLISHER_SOURCES, value: "${kvstream.sources.$(KVSTREAM_PARTITION_ID):}" }
        # It stops later, and so archives the publisher's last records.
        - {{ include "kvstream.serviceContainer" (dict "root" $ "name" "replay" "image" "replay-service" "port" 8082 "values" $.Values.partitions.replay "drainSeconds" (add $drain 4) "hasData" true) | indent 10 | trim }}
            {{- include "kvstream.partitionEnv" $ | nindent 12 }}
            {{- if $standby }}
            - { name: KVSTREAM_PARTITION_STANDBY, value: {{ $second | quote }} }
            {{- end }}
  {{- include "kvstream.claim" $.Values.partitions.storage | nindent 2 }}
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
    {{- include "kvstream.zmqPorts" $ | nindent 4 }}
{{- end }}
