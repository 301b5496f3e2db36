{{- $old := (lookup "v1" "Secret" .Release.Namespace (printf "%s-secrets" (include "kvstream.name" .))).data | default dict }}
{{- $missing := include "kvstream.missingSecrets" . }}
{{- /* One that exists stays in the release even when nothing reads it, so that a rollback finds it there. */}}
{{- if or $missing $old }}
{{- if not $old }}
# WARNING: these values are random. helm upgrade keeps them, but helm template and Argo CD make new ones each time.
# For a rendering that is repeatable, set {{ $missing }}.
{{- end }}
apiVersion: v1
kind: Secret
metadata:
  {{- include "kvstream.metadata" (list . "secrets") | nindent 2 }}
  annotations:
    # The databases' volumes outlive the release, and open only with these passwords.
    helm.sh/resource-policy: keep
data:
  {{- range list "service-token" "mongodb-password" "redis-password" "hash-key" }}
  {{ . }}: {{ get $old . | default (randAlphaNum 48 | b64enc) }}
  {{- end }}
  {{- if hasKey $old "private.pem" }}
  {{- pick $old "public.pem" "private.pem" | toYaml | nindent 2 }}
  {{- else }}
  {{- $pair := genSelfSignedCert "kvstream" nil nil 36500 }}
  public.pem: {{ $pair.Cert | b64enc }}
  private.pem: {{ $pair.Key | b64enc }}
  {{- end }}
{{- end }}
