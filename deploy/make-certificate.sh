#!/bin/bash
# Write cert.pem and key.pem for one cluster. The certificate is its own authority, and Dask checks
# it in both directions, so only holders of the key can join or submit work.
set -euo pipefail

folder=${1:?usage: make-certificate.sh FOLDER}
umask 077
mkdir -p -- "$folder"
# No host names: Dask does not check them. A year outlasts any job.
openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 365 -subj /CN=hkdask \
    -keyout "$folder/key.pem" -out "$folder/cert.pem"
chmod 600 -- "$folder/key.pem" "$folder/cert.pem"
