{{- if .Values.partitions.standby }}
{{- $name := include "kvstream.name" . }}
{{- $partitions := until (int .Values.partitions.count) }}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "kvstream.metadata" (list . "partition") | nindent 2 }}
---
# A publisher labels its partition's two pods with their roles.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  {{- include "kvstream.metadata" (list . "partition") | nindent 2 }}
rules:
  - apiGroups: [""]
    resources: [pods]
    verbs: [patch]
    resourceNames:
      {{- range $partitions }}
      - {{ $name }}-partition-{{ . }}
      - {{ $name }}-standby-{{ . }}
      {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  {{- include "kvstream.metadata" (list . "partition") | nindent 2 }}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name }}-partition }
subjects:
  - { kind: ServiceAccount, name: {{ $name }}-partition, namespace: {{ .Release.Namespace | quote }} }
{{- range $partitions }}
---
# Where routers, and engines that dial in, find the partition's owner.
apiVersion: v1
kind: Service
metadata:
  {{- include "kvstream.metadata" (list $ (printf "owner-%d" .)) | nindent 2 }}
spec:
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: kvstream
    app.kubernetes.io/instance: {{ $.Release.Name | quote }}
    apps.kubernetes.io/pod-index: {{ . | quote }}
    kvstream.dev/role: owner
  ports:
    {{- include "kvstream.zmqPorts" $ | nindent 4 }}
{{- end }}
{{- end }}
