#!/usr/bin/env bash
# Runs the named fuzz targets, or all, for FUZZ_SECONDS each. Copy an input that breaks one to fuzz/inputs, once mended.
set -euo pipefail
cd "$(dirname "$0")/.."

(($# > 0)) || set -- saml scim import
target=${CARGO_TARGET_DIR:-target}
RUSTC_WORKSPACE_WRAPPER=$PWD/fuzz/instrument.sh cargo build --locked --release --package vestibule-fuzz --examples

for name; do
    mkdir -p "$target/fuzz/$name"
    "$target/release/examples/fuzz-$name" -max_total_time="${FUZZ_SECONDS:-600}" -max_len=16384 -timeout=5 \
        -rss_limit_mb=512 -print_final_stats=1 -artifact_prefix="$target/fuzz/$name-" "$target/fuzz/$name" "fuzz/inputs/$name"
done
