{{- if not .Values.redis.existingSecret }}
{{- $name := include "kvstream.name" . }}
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "kvstream.metadata" (list . "redis") | nindent 2 }}
spec:
  serviceName: {{ $name }}-redis
  selector:
    matchLabels:
      {{- include "kvstream.selector" (list . "redis") | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "kvstream.selector" (list . "redis") | nindent 8 }}
    spec:
      {{- include "kvstream.podBasics" . | nindent 6 }}
      volumes:
        - { name: tmp, emptyDir: {} }
      containers:
        - name: redis
          image: {{ .Values.redis.image | quote }}
          {{- include "kvstream.lockedDown" . | nindent 10 }}
          resources:
            {{- toYaml .Values.redis.resources | nindent 12 }}
          readinessProbe:
            tcpSocket: { port: 6379 }
          # Every write is synced, since work lists are here.
          args: [--appendonly, "yes", --appendfsync, always, --maxmemory, 256mb, --requirepass, $(REDIS_PASSWORD)]
          env:
            {{- include "kvstream.secretEnv" (list "REDIS_PASSWORD" (printf "%s-secrets" $name) "redis-password") | nindent 12 }}
          volumeMounts:
            - { name: data, mountPath: /data }
            - { name: tmp, mountPath: /tmp }
  {{- include "kvstream.claim" .Values.redis.storage | nindent 2 }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "kvstream.metadata" (list . "redis") | nindent 2 }}
spec:
  selector:
    {{- include "kvstream.selector" (list . "redis") | nindent 4 }}
  ports:
    - { name: redis, port: 6379 }
{{- end }}
