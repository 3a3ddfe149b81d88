#!/bin/sh
# Cargo calls this in place of rustc for our own crates. It adds libFuzzer's coverage, which works on stable Rust.
case "$*" in *build_script*) exec "$@" ;; esac
exec "$@" -C opt-level=1 -C debug-assertions -C overflow-checks -C passes=sancov-module \
    -C llvm-args=-sanitizer-coverage-level=4 -C llvm-args=-sanitizer-coverage-inline-8bit-counters \
    -C llvm-args=-sanitizer-coverage-pc-table -C llvm-args=-sanitizer-coverage-trace-compares
