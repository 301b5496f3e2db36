apiVersion: v2
name: kvstream
description: One ordered, durable log of an LLM cluster's KV-cache events
type: application
version: 0.1.0
appVersion: 0.1.0
# For the pod-index label, and for a preStop that sleeps without a shell.
kubeVersion: ">=1.30.0-0"
