{{/* What every object's name starts with. It leaves room for the longest ending and a StatefulSet's revision. */}}
{{- define "kvstream.name" -}}
{{- $name := contains "kvstream" .Release.Name | ternary .Release.Name (printf "%s-kvstream" .Release.Name) -}}
{{- $name | trunc 40 | trimSuffix "-" -}}
{{- end -}}

{{/* The templates below take a list of the root and a component. */}}
{{- define "kvstream.selector" -}}
app.kubernetes.io/name: kvstream
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
app.kubernetes.io/component: {{ last . }}
{{- end -}}

{{/* Takes the root. The components that have a partition's folder, separated by spaces. */}}
{{- define "kvstream.folderComponents" -}}
{{- .Values.partitions.standby | ternary "partition standby" "partition" -}}
{{- end -}}

{{/* Takes a list of the root and a component. A label selector, in which a partition includes its standby. */}}
{{- define "kvstream.podSelector" -}}
{{- if and (eq (last .) "partition") (first .).Values.partitions.standby -}}
matchLabels:
  app.kubernetes.io/name: kvstream
  app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
matchExpressions:
  - { key: app.kubernetes.io/component, operator: In, values: [partition, standby] }
{{- else -}}
matchLabels:
  {{- include "kvstream.selector" . | nindent 2 }}
{{- end -}}
{{- end -}}

{{- define "kvstream.metadata" -}}
name: {{ include "kvstream.name" (first .) }}-{{ last . }}
labels:
  {{- include "kvstream.selector" . | nindent 2 }}
  app.kubernetes.io/version: {{ (first .).Chart.AppVersion | quote }}
  app.kubernetes.io/managed-by: {{ (first .).Release.Service }}
{{- end -}}

{{- define "kvstream.image" -}}
{{- $root := first . -}}
image: {{ printf "%s/%s:%s" $root.Values.image.prefix (last .) ($root.Values.image.tag | default $root.Chart.AppVersion) | quote }}
imagePullPolicy: {{ $root.Values.image.pullPolicy }}
{{- end -}}

{{- define "kvstream.authSecret" -}}
{{- .Values.auth.existingSecret | default (printf "%s-secrets" (include "kvstream.name" .)) -}}
{{- end -}}

{{- define "kvstream.scheme" -}}
{{- empty .Values.tls.secret | ternary "http" "https" -}}
{{- end -}}

{{/* Takes a list of a variable, a Secret and its key. */}}
{{- define "kvstream.secretEnv" -}}
- name: {{ index . 0 }}
  valueFrom:
    secretKeyRef: { name: {{ index . 1 | quote }}, key: {{ index . 2 }} }
{{- end -}}

{{- define "kvstream.podBasics" -}}
automountServiceAccountToken: false
# Their variables, such as KVSTREAM_GATEWAY_PORT, would be taken for settings.
enableServiceLinks: false
securityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  # Otherwise each start would make the rings writable by the group.
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: { type: RuntimeDefault }
{{- with .Values.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ . | quote }}
  {{- end }}
{{- end }}
{{- end -}}

{{- define "kvstream.lockedDown" -}}
securityContext:
  readOnlyRootFilesystem: true
  allowPrivilegeEscalation: false
  capabilities: { drop: [ALL] }
{{- end -}}

{{/* Takes a storage value. */}}
{{- define "kvstream.claim" -}}
volumeClaimTemplates:
  - metadata: { name: data }
    spec:
      accessModes: [ReadWriteOnce]
      {{- with .className }}
      storageClassName: {{ . | quote }}
      {{- end }}
      resources:
        requests: { storage: {{ .size }} }
{{- end -}}

{{/* Takes a list of the root, a component and its values. A pod template, up to its containers. */}}
{{- define "kvstream.servicePod" -}}
{{- $root := first . -}}
{{- $selector := include "kvstream.selector" (initial .) -}}
metadata:
  labels:
    {{- $selector | nindent 4 }}
spec:
  {{- include "kvstream.podBasics" $root | nindent 2 }}
  terminationGracePeriodSeconds: 60
  {{- $spread := dict "maxSkew" 1 "topologyKey" "kubernetes.io/hostname" "whenUnsatisfiable" "ScheduleAnyway" }}
  {{- $_ := set $spread "labelSelector" (dict "matchLabels" (fromYaml $selector)) }}
  {{- merge (deepCopy (last .).pod) (dict "topologySpreadConstraints" (list $spread)) | toYaml | nindent 2 }}
  volumes:
    - { name: tmp, emptyDir: {} }
    {{- if (last .).labelsPods }}
    # Only the publisher's container mounts it.
    - name: kubernetes-api
      projected:
        sources:
          - serviceAccountToken: { path: token }
          - configMap: { name: kube-root-ca.crt, items: [{ key: ca.crt, path: ca.crt }] }
          - downwardAPI: { items: [{ path: namespace, fieldRef: { fieldPath: metadata.namespace } }] }
    {{- end }}
    {{- with $root.Values.tls.secret }}
    - { name: tls, secret: { secretName: {{ . | quote }} } }
    {{- end }}
{{- end -}}

{{/*
Takes a dict of root, name, image, port, values, drainSeconds and, for a partition, hasData and labelsPods. A container,
ending in its environment, to which the caller adds.
*/}}
{{- define "kvstream.serviceContainer" -}}
{{- $scheme := include "kvstream.scheme" .root | upper -}}
name: {{ .name }}
{{ include "kvstream.image" (list .root .image) }}
{{ include "kvstream.lockedDown" . }}
resources:
  {{- toYaml .values.resources | nindent 2 }}
ports:
  - { name: {{ .name }}, containerPort: {{ .port }} }
# Reopening a large ring checks every record in it.
startupProbe:
  httpGet: { path: /q/health/started, port: {{ .name }}, scheme: {{ $scheme }} }
  periodSeconds: 1
  failureThreshold: 120
readinessProbe:
  httpGet: { path: /q/health/ready, port: {{ .name }}, scheme: {{ $scheme }} }
  periodSeconds: 3
  timeoutSeconds: 3
livenessProbe:
  httpGet: { path: /q/health/live, port: {{ .name }}, scheme: {{ $scheme }} }
  timeoutSeconds: 5
lifecycle:
  preStop:
    sleep: { seconds: {{ .drainSeconds }} }
volumeMounts:
  - { name: tmp, mountPath: /tmp }
  {{- if .hasData }}
  - { name: data, mountPath: /data }
  {{- end }}
  {{- if .labelsPods }}
  - { name: kubernetes-api, mountPath: /var/run/secrets/kubernetes.io/serviceaccount, readOnly: true }
  {{- end }}
  {{- if .root.Values.tls.secret }}
  - { name: tls, mountPath: /tls, readOnly: true }
  {{- end }}
env:
  - { name: QUARKUS_HTTP_HOST, value: 0.0.0.0 }
  - { name: QUARKUS_HTTP_PORT, value: {{ .port | quote }} }
  - { name: KVSTREAM_LOG_JSON, value: {{ .root.Values.logJson | quote }} }
  {{- if .root.Values.auth.enabled }}
  {{- include "kvstream.secretEnv" (list "KVSTREAM_ACCESS_SERVICE_TOKEN" (include "kvstream.authSecret" .root) "service-token") | nindent 2 }}
  {{- else }}
  - { name: KVSTREAM_ALLOW_UNAUTHENTICATED_NETWORK, value: "true" }
  {{- end }}
  {{- if .root.Values.tls.secret }}
  - { name: KVSTREAM_ACCESS_TLS_CERTIFICATE, value: /tls/tls.crt }
  - { name: KVSTREAM_ACCESS_TLS_KEY, value: /tls/tls.key }
  - { name: KVSTREAM_ACCESS_TLS_AUTHORITY, value: /tls/ca.crt }
  {{- end }}
  {{- range $name, $value := .values.env }}
  - { name: {{ $name | quote }}, value: {{ $value | quote }} }
  {{- end }}
{{- end -}}

{{/* Takes the root. A Service's ports for a partition's ZMQ sockets. */}}
{{- define "kvstream.zmqPorts" -}}
- { name: zmq-live, port: 19997 }
- { name: zmq-replay, port: 19998 }
{{- range .Values.zmq.extraPorts }}
- { name: zmq-{{ . }}, port: {{ . }} }
{{- end }}
{{- end -}}
