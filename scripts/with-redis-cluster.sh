#!/usr/bin/env bash
# Runs a command with TEST_REDIS_URL set to a throwaway Redis Cluster of three masters on loopback.
set -euo pipefail

work=$(mktemp -d "${TMPDIR:-/tmp}/vestibule-cluster.XXXXXX")
trap 'jobs -pr | xargs -r kill; wait; rm -rf "$work"' EXIT

nodes=()
for _ in $(seq 20); do
    # Each also listens 10000 above its port, and both must lie below the ports of outgoing connections.
    port=$((10000 + RANDOM % 9000))
    touch "$work/$port.log"
    redis-server --bind 127.0.0.1 --port "$port" --dir "$work" --save '' \
        --cluster-enabled yes --cluster-config-file "$port.conf" >>"$work/$port.log" 2>&1 &
    until grep -q 'Ready to accept connections' "$work/$port.log"; do
        kill -0 $! 2>/dev/null || continue 2
        sleep 0.05
    done
    nodes+=("127.0.0.1:$port")
    ((${#nodes[@]} < 3)) || break
done

redis-cli --cluster create "${nodes[@]}" --cluster-yes >/dev/null
for node in "${nodes[@]}"; do
    until redis-cli -u "redis://$node" cluster info | grep -q cluster_state:ok; do sleep 0.1; done
done

TEST_REDIS_URL="redis+cluster://${nodes[0]}?node=${nodes[1]}&node=${nodes[2]}" "$@"
