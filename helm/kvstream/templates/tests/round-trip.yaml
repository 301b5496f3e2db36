{{- $name := include "kvstream.name" . }}
{{- if not (and .Values.auth.enabled .Values.auth.jwksUrl) }}
apiVersion: v1
kind: Pod
metadata:
  {{- include "kvstream.metadata" (list . "test") | nindent 2 }}
  annotations:
    helm.sh/hook: test
    helm.sh/hook-delete-policy: before-hook-creation
spec:
  {{- include "kvstream.podBasics" . | nindent 2 }}
  restartPolicy: Never
  activeDeadlineSeconds: 120
  volumes:
    - { name: tmp, emptyDir: {} }
  containers:
    - name: round-trip
      {{- include "kvstream.image" (list . "cli") | nindent 6 }}
      {{- include "kvstream.lockedDown" . | nindent 6 }}
      volumeMounts:
        - { name: tmp, mountPath: /tmp }
      env:
        - { name: GATEWAY, value: "{{ include "kvstream.scheme" . }}://{{ $name }}-gateway:8080" }
        {{- if .Values.auth.enabled }}
        {{- include "kvstream.secretEnv" (list "KEY" (include "kvstream.authSecret" .) "private.pem") | nindent 8 }}
        {{- end }}
        {{- with .Values.tls.secret }}
        {{- include "kvstream.secretEnv" (list "AUTHORITY" . "ca.crt") | nindent 8 }}
        {{- end }}
      command: [sh, -euc]
      args:
        - |
          work=`mktemp -d`
          if [ -n "${KEY:-}" ]; then
            echo "$KEY" >"$work/key"
            export KVSTREAM_TOKEN=`kvstream token --user helm-test --expires 5m --key "$work/key"`
          fi
          if [ -n "${AUTHORITY:-}" ]; then
            echo "$AUTHORITY" >"$work/ca"
            export KVSTREAM_ACCESS_TLS_AUTHORITY="$work/ca"
          fi
          echo '{"type":"HelmTest"}' | kvstream publish --url "$GATEWAY" --stream helm-test >"$work/receipt"
          sequence=`sed 's/.*"last_sequence":\([0-9]*\).*/\1/' "$work/receipt"`
          kvstream watch --url "$GATEWAY" --stream helm-test --from-sequence "$sequence" --limit 1 | grep HelmTest
{{- end }}
