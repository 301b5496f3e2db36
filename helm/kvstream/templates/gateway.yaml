{{- $name := include "kvstream.name" . }}

{{- /* Takes a list of the root, a component and a port. */}}
{{- define "kvstream.addresses" -}}
{{- $service := printf "%s-%s" (include "kvstream.name" (first .)) (index . 1) }}
{{- $addresses := list }}
{{- range $partition := until (int (first .).Values.partitions.count) }}
  {{- $addresses = append $addresses (printf "%s-%d.%s:%d" $service $partition $service (last $)) }}
{{- end }}
{{- join "," $addresses | quote }}
{{- end }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "kvstream.metadata" (list . "gateway") | nindent 2 }}
spec:
  {{- if not .Values.gateway.autoscaling.enabled }}
  replicas: {{ .Values.gateway.replicas }}
  {{- end }}
  selector:
    matchLabels:
      {{- include "kvstream.selector" (list . "gateway") | nindent 6 }}
  template:
    {{- include "kvstream.servicePod" (list . "gateway" .Values.gateway) | nindent 4 }}
      containers:
        - {{ include "kvstream.serviceContainer" (dict "root" . "name" "gateway" "image" "gateway" "port" 8080 "values" .Values.gateway "drainSeconds" 5) | indent 10 | trim }}
            - { name: KVSTREAM_GATEWAY_PUBLISHER, value: {{ include "kvstream.addresses" (list . "partition" 8081) }} }
            - { name: KVSTREAM_GATEWAY_REPLAY, value: {{ include "kvstream.addresses" (list . "partition" 8082) }} }
            {{- if .Values.partitions.standby }}
            - { name: KVSTREAM_GATEWAY_STANDBY_PUBLISHER, value: {{ include "kvstream.addresses" (list . "standby" 8081) }} }
            - { name: KVSTREAM_GATEWAY_STANDBY_REPLAY, value: {{ include "kvstream.addresses" (list . "standby" 8082) }} }
            {{- end }}
            - { name: KVSTREAM_GATEWAY_HISTORY, value: "{{ $name }}-history:8083" }
            - { name: KVSTREAM_CORS_ORIGINS, value: {{ join "," .Values.gateway.corsOrigins | quote }} }
            # Publishes that are under way finish. Follows are then cut, and resume on another gateway.
            - { name: QUARKUS_SHUTDOWN_TIMEOUT, value: 10s }
            {{- if .Values.auth.enabled }}
            - { name: MP_JWT_VERIFY_ISSUER, value: {{ .Values.auth.issuer | quote }} }
            - { name: MP_JWT_VERIFY_AUDIENCES, value: {{ .Values.auth.audience | quote }} }
            {{- with .Values.auth.jwksUrl }}
            - { name: MP_JWT_VERIFY_PUBLICKEY_LOCATION, value: {{ . | quote }} }
            {{- else }}
            {{- include "kvstream.secretEnv" (list "MP_JWT_VERIFY_PUBLICKEY" (include "kvstream.authSecret" .) "public.pem") | nindent 12 }}
            {{- end }}
            {{- end }}
            {{- if and .Values.monitoring.enabled (not .Values.monitoring.tokenSecret) }}
            - { name: KVSTREAM_GATEWAY_OPEN_METRICS, value: "true" }
            {{- end }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "kvstream.metadata" (list . "gateway") | nindent 2 }}
spec:
  selector:
    {{- include "kvstream.selector" (list . "gateway") | nindent 4 }}
  ports:
    - { name: gateway, port: 8080 }
