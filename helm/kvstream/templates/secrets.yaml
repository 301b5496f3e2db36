{{- $old := (lookup "v1" "Secret" .Release.Namespace (printf "%s-secrets" (include "kvstream.name" .))).data | default dict }}
apiVersion: v1
kind: Secret
metadata:
  {{- include "kvstream.metadata" (list . "secrets") | nindent 2 }}
  annotations:
    # The databases' volumes outlive the release, and open only with these passwords.
    helm.sh/resource-policy: keep
data:
  {{- range list "service-token" "mongodb-password" "redis-password" }}
  {{ . }}: {{ get $old . | default (randAlphaNum 48 | b64enc) }}
  {{- end }}
  {{- $pair := genSelfSignedCert "kvstream" nil nil 36500 }}
  public.pem: {{ get $old "public.pem" | default ($pair.Cert | b64enc) }}
  private.pem: {{ get $old "private.pem" | default ($pair.Key | b64enc) }}
