#!/bin/sh
# The S3 server's health check: succeeds once it answers and has the bucket, which this creates if need be.
set -eu
bucket=smart-batching
ask() { echo "$1" | weed shell -master="${S3_MASTER:-127.0.0.1:9333}"; }
has_bucket() { ask s3.bucket.list | grep -q "[[:space:]]${bucket}[[:space:]]"; }

wget -q -O /dev/null "http://127.0.0.1:${S3_PORT:-8333}/healthz"
has_bucket || { ask "s3.bucket.create -name $bucket" && has_bucket; }
