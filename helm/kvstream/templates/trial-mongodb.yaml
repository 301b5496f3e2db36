{{- if not .Values.mongodb.existingSecret }}
{{- $name := include "kvstream.name" . }}
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "kvstream.metadata" (list . "mongodb") | nindent 2 }}
spec:
  serviceName: {{ $name }}-mongodb
  selector:
    matchLabels:
      {{- include "kvstream.selector" (list . "mongodb") | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "kvstream.selector" (list . "mongodb") | nindent 8 }}
    spec:
      {{- include "kvstream.podBasics" . | nindent 6 }}
      volumes:
        - { name: tmp, emptyDir: {} }
      containers:
        - name: mongodb
          image: {{ .Values.mongodb.image | quote }}
          {{- include "kvstream.lockedDown" . | nindent 10 }}
          resources:
            {{- toYaml .Values.mongodb.resources | nindent 12 }}
          readinessProbe:
            tcpSocket: { port: 27017 }
          env:
            - { name: MONGO_INITDB_ROOT_USERNAME, value: kvstream }
            {{- include "kvstream.secretEnv" (list "MONGO_INITDB_ROOT_PASSWORD" (printf "%s-secrets" $name) "mongodb-password") | nindent 12 }}
          volumeMounts:
            - { name: data, mountPath: /data/db }
            - { name: tmp, mountPath: /data/configdb, subPath: configdb }
            - { name: tmp, mountPath: /tmp, subPath: tmp }
  {{- include "kvstream.claim" .Values.mongodb.storage | nindent 2 }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "kvstream.metadata" (list . "mongodb") | nindent 2 }}
spec:
  selector:
    {{- include "kvstream.selector" (list . "mongodb") | nindent 4 }}
  ports:
    - { name: mongodb, port: 27017 }
{{- end }}
