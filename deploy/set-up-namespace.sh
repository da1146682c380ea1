#!/bin/sh
# Waits for the server and creates the namespace. Safe to repeat.
set -eu
namespace="${TEMPORAL_NAMESPACE:-default}"

for _ in $(seq 60); do
  temporal operator namespace describe --namespace "$namespace" >/dev/null 2>&1 && exit 0
  temporal operator namespace create --namespace "$namespace" --retention 168h || true
  sleep 2
done
echo "Temporal did not answer at $TEMPORAL_ADDRESS. See: docker compose logs temporal" >&2
exit 1
