#!/usr/bin/env bash
# Builds the example service as a stranger's project that depends on vestibule-verify by git, and runs the given command
# with EXAMPLE_SERVICE naming it.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
project=$(mktemp -d)
trap 'rm -rf "$project"' EXIT

cargo new --quiet --vcs none "$project/service"
cp "$checkout/crates/verify/examples/service.rs" "$project/service/src/main.rs"
(
    cd "$project/service"
    cargo add --quiet vestibule-verify --git "file://$checkout" --features actix
    cargo add --quiet actix-web serde_json
    CARGO_PROFILE_DEV_DEBUG=0 cargo build --quiet --target-dir target
)
EXAMPLE_SERVICE=$project/service/target/debug/service "$@"
