#!/bin/sh
# Creates the lake's database, whose tables smart-batching makes by itself. Safe to repeat.
set -eu
found=$(psql --dbname postgres --tuples-only --no-align --command "select 1 from pg_database where datname = 'lake'")
[ -n "$found" ] || createdb --encoding UTF8 lake
