{{- $name := include "kvstream.name" . }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "kvstream.metadata" (list . "history") | nindent 2 }}
spec:
  {{- if not .Values.history.autoscaling.enabled }}
  replicas: {{ .Values.history.replicas }}
  {{- end }}
  selector:
    matchLabels:
      {{- include "kvstream.selector" (list . "history") | nindent 6 }}
  template:
    {{- include "kvstream.servicePod" (list . "history" .Values.history) | nindent 4 }}
      containers:
        - {{ include "kvstream.serviceContainer" (dict "root" . "name" "history" "image" "history-service" "port" 8083 "values" .Values.history "drainSeconds" 5) | indent 10 | trim }}
            - { name: EVENT_HISTORY_TTL_SECONDS, value: {{ int64 .Values.history.ttlSeconds | quote }} }
            {{- with .Values.mongodb.existingSecret }}
            {{- include "kvstream.secretEnv" (list "QUARKUS_MONGODB_CONNECTION_STRING" . "uri") | nindent 12 }}
            {{- else }}
            {{- include "kvstream.secretEnv" (list "MONGODB_PASSWORD" (printf "%s-secrets" $name) "mongodb-password") | nindent 12 }}
            - name: QUARKUS_MONGODB_CONNECTION_STRING
              value: mongodb://kvstream:$(MONGODB_PASSWORD)@{{ $name }}-mongodb:27017/kvstream?authSource=admin
            {{- end }}
            {{- with .Values.redis.existingSecret }}
            {{- include "kvstream.secretEnv" (list "QUARKUS_REDIS_HOSTS" . "uri") | nindent 12 }}
            {{- else }}
            {{- include "kvstream.secretEnv" (list "REDIS_PASSWORD" (printf "%s-secrets" $name) "redis-password") | nindent 12 }}
            - name: QUARKUS_REDIS_HOSTS
              value: redis://:$(REDIS_PASSWORD)@{{ $name }}-redis:6379
            {{- end }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "kvstream.metadata" (list . "history") | nindent 2 }}
spec:
  selector:
    {{- include "kvstream.selector" (list . "history") | nindent 4 }}
  ports:
    - { name: history, port: 8083 }
