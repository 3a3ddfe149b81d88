#!/usr/bin/env bash
# Installs the last commit by Cargo and unpacks the .deb, both outside the checkout. Each must then sign users in.
set -euo pipefail
cd "$(dirname "$0")/.."

checkout=$PWD
target=$(realpath "${CARGO_TARGET_DIR:-target}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

dpkg-deb --extract "$(deploy/debian/build.sh)" "$work/deb"
(cd "$work" && cargo install --locked --git "file://$checkout" --root cargo --target-dir "$target")
for binary in "$work/deb/usr/bin/vestibule" "$work/cargo/bin/vestibule"; do
    make interop VESTIBULE_BIN="$binary" TESTS="first-administrator.test.js nginx.test.js"
done
