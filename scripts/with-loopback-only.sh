#!/usr/bin/env bash
# Runs a command in a network of its own, from which nothing else can be reached.
set -euo pipefail

as_self=()
((EUID == 0)) || as_self=(--user --map-current-user --keep-caps)
exec unshare "${as_self[@]}" --net sh -c 'ip link set lo up && exec "$@"' sh "$@"
