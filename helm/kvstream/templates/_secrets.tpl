{{/* Which Secret holds what. */}}

{{- define "kvstream.authSecret" -}}
{{- .Values.auth.existingSecret | default (printf "%s-secrets" (include "kvstream.name" .)) -}}
{{- end -}}

{{/* The values that would each replace a secret that the chart makes at random, separated by commas. Empty if it makes none. */}}
{{- define "kvstream.missingSecrets" -}}
{{- $missing := list }}
{{- if and .Values.auth.enabled (not .Values.auth.existingSecret) }}
  {{- $missing = append $missing "auth.existingSecret" }}
{{- end }}
{{- range $database := list "mongodb" "redis" }}
  {{- $values := get $.Values $database }}
  {{- if not (or $values.existingSecret $values.passwordSecret) }}
    {{- $missing = append $missing (printf "%s.existingSecret (or %s.passwordSecret)" $database $database) }}
  {{- end }}
{{- end }}
{{- if and (include "kvstream.hashesTokens" .) (not (.Values.privacy).existingSecret) }}
  {{- $missing = append $missing "privacy.existingSecret" }}
{{- end }}
{{- join ", " $missing }}
{{- end -}}

{{/* Not empty if the values ask for hashed tokens, as the default or for a stream. */}}
{{- define "kvstream.hashesTokens" -}}
{{- if eq ((.Values.privacy).tokens | default "") "hashed" }}yes{{ end }}
{{- range include "kvstream.streams" . | fromJson }}
  {{- if eq (.settings.tokens | default "") "hashed" }}yes{{ end }}
{{- end }}
{{- end -}}

{{/* The hash key's variable. A release that has no Secret for it has none, and its publisher then refuses to hash. */}}
{{- define "kvstream.hashKeyEnv" -}}
{{- $made := printf "%s-secrets" (include "kvstream.name" .) }}
{{- $own := (.Values.privacy).existingSecret }}
{{- if or $own (include "kvstream.missingSecrets" .) (lookup "v1" "Secret" .Release.Namespace $made) }}
{{ include "kvstream.secretEnv" (list "KVSTREAM_PARTITION_HASH_KEY" ($own | default $made) "hash-key") }}
{{- end }}
{{- end -}}

{{/* Takes a list of a variable, a Secret and its key. */}}
{{- define "kvstream.secretEnv" -}}
- name: {{ index . 0 }}
  valueFrom:
    secretKeyRef: { name: {{ index . 1 | quote }}, key: {{ index . 2 }} }
{{- end -}}

{{/* Takes a list of the root, a variable and a trial database. */}}
{{- define "kvstream.passwordEnv" -}}
{{- $root := first . }}
{{- with (get $root.Values (last .)).passwordSecret }}
  {{- include "kvstream.secretEnv" (list (index $ 1) . "password") }}
{{- else }}
  {{- include "kvstream.secretEnv" (list (index . 1) (printf "%s-secrets" (include "kvstream.name" $root)) (printf "%s-password" (last .))) }}
{{- end }}
{{- end -}}

{{/* The issuer that the gateway expects of a token. */}}
{{- define "kvstream.issuer" -}}
{{- (.Values.gateway.env).MP_JWT_VERIFY_ISSUER | default .Values.auth.issuer -}}
{{- end -}}

{{/* One of the audiences that the gateway accepts. */}}
{{- define "kvstream.audience" -}}
{{- (.Values.gateway.env).MP_JWT_VERIFY_AUDIENCES | default .Values.auth.audience | splitList "," | first | trim -}}
{{- end -}}
