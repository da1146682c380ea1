#!/bin/sh
# Creates Temporal's two databases or brings them up to date. Safe to repeat, so it also serves for upgrades.
set -eu
schemas=/etc/temporal/schema/postgresql/v12

for pair in temporal:temporal temporal_visibility:visibility; do
  tool="temporal-sql-tool --plugin postgres12 --endpoint postgres --port 5432 --user temporal --database ${pair%:*}"
  # The update fails only on a database that has no schema yet, or for a reason that will fail it again.
  if ! $tool update-schema --schema-dir "$schemas/${pair#*:}/versioned"; then
    $tool create-database || true
    $tool setup-schema --version 0.0
    $tool update-schema --schema-dir "$schemas/${pair#*:}/versioned"
  fi
done
