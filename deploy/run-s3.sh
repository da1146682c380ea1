#!/bin/sh
# Runs SeaweedFS on the current folder, with the keys in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.
# Only its S3 side asks for a key, so all else stays on loopback.
exec weed server -dir=. -ip=127.0.0.1 -ip.bind=127.0.0.1 \
  -master.telemetry=false -master.volumeSizeLimitMB=1024 -volume.max=0 \
  -s3 -s3.ip.bind=0.0.0.0 -s3.port=8333 -s3.port.iceberg=0 -s3.port.lance=0 "$@"
