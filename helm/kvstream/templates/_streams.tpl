{{/* What the values `streams` and `sources` mean for the publisher's settings and for the Services' ports. */}}

{{/*
Every configured stream, as a JSON object from its name to:
  path       where the user wrote it, for messages
  partition  its partition
  settings   the body of its PUT
  spec       its form in KVSTREAM_PUBLISHER_SOURCES, for an entry of `sources` that has one
*/}}
{{- define "kvstream.streams" -}}
{{- $all := dict }}
{{- range $name, $stream := .Values.streams }}
  {{- $entry := dict "path" (printf "streams.%s" $name) "partition" ($stream.partition | default 0) }}
  {{- $_ := set $all $name (set $entry "settings" (omit $stream "partition")) }}
{{- end }}
{{- range $index, $source := .Values.sources }}
  {{- if hasKey $all .name }}
    {{- fail (printf "sources[%d]: the stream %s is also in %s. Keep one of the two." $index .name (get $all .name).path) }}
  {{- end }}
  {{- $entry := dict "path" (printf "sources[%d]" $index) "partition" (.partition | default 0) }}
  {{- $_ := set $entry "settings" (include "kvstream.sourceSettings" . | fromJson) }}
  {{- if not (or .outputs .collection .tokens) }}
    {{- $_ := set $entry "spec" (include "kvstream.sourceSpec" .) }}
  {{- end }}
  {{- $_ := set $all .name $entry }}
{{- end }}
{{- toJson $all }}
{{- end -}}

{{/* Takes an entry of `sources`. The body of its PUT. */}}
{{- define "kvstream.sourceSettings" -}}
{{- $source := pick . "endpoint" "ranks" "topic" "bind" "dns" "split_ranks" }}
{{- with .replay }}
  {{- $_ := set $source "replay_endpoint" . }}
{{- end }}
{{- $settings := set (pick . "model" "collection" "outputs" "tokens") "source" $source }}
{{- with pick . "clear" "repeated_stores" }}
  {{- $_ := set $settings "semantics" . }}
{{- end }}
{{- toJson $settings }}
{{- end -}}

{{/* Takes an entry of `sources`. Its form in KVSTREAM_PUBLISHER_SOURCES. */}}
{{- define "kvstream.sourceSpec" -}}
{{- .name }}={{ .endpoint }}
{{- range $option := list "replay" "model" "ranks" "topic" "clear" "repeated_stores" }}
  {{- if hasKey $ $option }},{{ $option }}={{ get $ $option }}{{ end }}
{{- end }}
{{- range $flag := list "bind" "dns" "split_ranks" }}
  {{- if get $ $flag }},{{ $flag }}{{ end }}
{{- end }}
{{- end -}}

{{/* The publisher's variables. The pods share one template, so each is given every partition's streams and picks its own. */}}
{{- define "kvstream.streamsEnv" -}}
{{- $specs := dict }}
{{- $bodies := dict }}
{{- range $name, $stream := include "kvstream.streams" . | fromJson }}
  {{- $partition := toString .partition }}
  {{- if .spec }}
    {{- $_ := set $specs $partition (append (get $specs $partition | default list) .spec) }}
  {{- else }}
    {{- $_ := set $bodies $partition (set (get $bodies $partition | default dict) $name .settings) }}
  {{- end }}
{{- end }}
{{- range $setting, $configured := dict "KVSTREAM_PUBLISHER_SOURCES" $specs "KVSTREAM_PUBLISHER_STREAMS" $bodies }}
  {{- if and $configured (hasKey ($.Values.partitions.publisher.env | default dict) $setting) }}
    {{- fail (printf "partitions.publisher.env: %s would replace the chart's own streams. Move its streams to the value streams." $setting) }}
  {{- end }}
{{- end }}
{{- range $partition, $list := $specs }}
- { name: KVSTREAM_SOURCES_{{ $partition }}, value: {{ join ";" $list | quote }} }
{{- end }}
- { name: KVSTREAM_PUBLISHER_SOURCES, value: "${kvstream.sources.$(KVSTREAM_PARTITION_ID):}" }
{{- range $partition, $streams := $bodies }}
  {{- /* Kubernetes and the publisher's configuration both expand what follows a dollar sign, so it is escaped for JSON. */}}
  {{- $json := toJson $streams | replace "$" "\\u0024" }}
  {{- if gt (len $json) 131000 }}
    {{- fail (printf "streams: those of partition %s take %d bytes, and Linux allows a variable 128 KiB. Use a source with pods, or more partitions." $partition (len $json)) }}
  {{- end }}
- { name: KVSTREAM_STREAMS_{{ $partition }}, value: {{ toJson $json }} }
{{- end }}
- { name: KVSTREAM_PUBLISHER_STREAMS, value: "${kvstream.streams.$(KVSTREAM_PARTITION_ID):}" }
{{- end -}}

{{/* Takes tcp://HOST:PORT. */}}
{{- define "kvstream.host" -}}
{{- regexReplaceAll "^tcp://|:[0-9]+$" . "" -}}
{{- end -}}

{{/* Takes tcp://HOST:PORT. */}}
{{- define "kvstream.port" -}}
{{- regexFind "[0-9]+$" . | atoi -}}
{{- end -}}

{{/* Takes a source. Not empty if kvstream listens for its engines. */}}
{{- define "kvstream.binds" -}}
{{- if or .bind (hasPrefix "tcp://*:" (.endpoint | default "")) }}true{{ end }}
{{- end -}}

{{/* The TCP sockets on which the configured streams listen, as a JSON list of path, host, port, kind and partitions. */}}
{{- define "kvstream.listeners" -}}
{{- $listeners := list }}
{{- range $stream := include "kvstream.streams" . | fromJson }}
  {{- $source := .settings.source | default dict }}
  {{- $sockets := list }}
  {{- if include "kvstream.binds" $source }}
    {{- range $rank := until (max 1 $source.ranks | int) }}
      {{- $sockets = append $sockets (dict "kind" "source" "endpoint" $source.endpoint "rank" $rank) }}
    {{- end }}
  {{- end }}
  {{- range .settings.outputs }}
    {{- if and .endpoint (not .connect) }}
      {{- $sockets = append $sockets (dict "kind" (eq (.bootstrap | default "") "push" | ternary "push output" "live output") "endpoint" .endpoint) }}
    {{- end }}
    {{- with .replay_endpoint }}
      {{- $sockets = append $sockets (dict "kind" "replay socket" "endpoint" .) }}
    {{- end }}
  {{- end }}
  {{- $partitions := empty $source.spread | ternary (list .partition) (until (int $.Values.partitions.count)) }}
  {{- range $sockets }}
    {{- if hasPrefix "tcp://" .endpoint }}
      {{- $listener := dict "path" $stream.path "kind" .kind "partitions" $partitions "host" (include "kvstream.host" .endpoint) }}
      {{- $listeners = append $listeners (set $listener "port" (add (include "kvstream.port" .endpoint) .rank)) }}
    {{- end }}
  {{- end }}
{{- end }}
{{- toJson $listeners }}
{{- end -}}

{{/* The ZMQ ports that other pods may dial, as a JSON list of a Service's ports. */}}
{{- define "kvstream.zmqPorts" -}}
{{- $numbers := .Values.zmq.extraPorts | default list }}
{{- range include "kvstream.listeners" . | fromJsonArray }}
  {{- if not (regexMatch "^(localhost$|127\\.|\\[::1])" .host) }}
    {{- $numbers = append $numbers .port }}
  {{- end }}
{{- end }}
{{- $ports := list (dict "name" "zmq-live" "port" 19997) (dict "name" "zmq-replay" "port" 19998) }}
{{- range without (toStrings $numbers | uniq) "19997" "19998" }}
  {{- $ports = append $ports (dict "name" (printf "zmq-%s" .) "port" (atoi .)) }}
{{- end }}
{{- range $ports }}
  {{- $_ := set . "appProtocol" "tcp" }}
{{- end }}
{{- toJson $ports }}
{{- end -}}
