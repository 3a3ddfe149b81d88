#!/usr/bin/env bash
# Runs a command against a throwaway PostgreSQL and Redis on loopback, then removes both.
# The command finds them in TEST_DATABASE_URL (a superuser) and TEST_REDIS_URL.
# PostgreSQL does not sync, unless POSTGRES_SETTINGS gives it other options.
set -euo pipefail

if (($# == 0)); then
    echo "usage: $0 COMMAND..." >&2
    exit 2
fi

fail() {
    echo "with-stores: $1" >&2
    [[ -z ${2:-} ]] || tail -n 20 "$2" >&2
    exit 1
}

# Debian keeps the server's programs off PATH, in a folder per version.
find_postgres() {
    local initdb
    initdb=$(command -v initdb || compgen -G '/usr/lib/postgresql/*/bin/initdb' | sort -V | tail -n 1) || return
    dirname "$initdb"
}

# PostgreSQL refuses to run as root.
postgres_tool() (
    cd "$work/postgres"
    if ((EUID == 0)); then
        runuser -u nobody -- "$postgres_bin/$1" "${@:2}"
    else
        "$postgres_bin/$1" "${@:2}"
    fi
)

# Binding is the only test of a free port that cannot race, so a store that fails tries another.
# The range lies below the ports that the kernel gives to outgoing connections.
on_a_free_port() {
    for _ in 1 2 3 4 5; do
        if "$1" $((20000 + RANDOM % 12000)); then return; fi
    done
    return 1
}

create_cluster() {
    mkdir -m 700 "$work/postgres"
    echo "$password" >"$work/postgres/password"
    if ((EUID == 0)); then
        chmod 711 "$work"
        chown -R nobody "$work/postgres"
    fi
    # Not SCRAM: its key derivation would slow every connection of an unoptimised build.
    postgres_tool initdb --pgdata=data --username=postgres --auth=md5 --pwfile=password \
        --encoding=UTF8 --no-locale --no-sync >"$work/initdb.log" 2>&1
}

start_postgres() {
    local throwaway="-c fsync=off -c full_page_writes=off -c autovacuum=off -c jit=off"
    local settings="-c listen_addresses=127.0.0.1 -c port=$1 -c unix_socket_directories="
    settings+=" -c max_connections=300 ${POSTGRES_SETTINGS:-$throwaway}"
    postgres_tool pg_ctl start --pgdata=data --log=log --wait --options="$settings" &>/dev/null || return
    export TEST_DATABASE_URL="postgres://postgres:$password@127.0.0.1:$1/postgres"
}

start_redis() {
    local deadline=$((SECONDS + 30))
    : >"$work/redis.log"
    redis-server --bind 127.0.0.1 --port "$1" --dir "$work" --save '' >>"$work/redis.log" 2>&1 &
    until grep -q 'Ready to accept connections' "$work/redis.log"; do
        kill -0 $! 2>/dev/null || return
        ((SECONDS < deadline)) || fail "Redis was not ready in 30 s" "$work/redis.log"
        sleep 0.05
    done
    export TEST_REDIS_URL="redis://127.0.0.1:$1"
}

clean_up() {
    trap '' HUP INT TERM
    for pid in $(jobs -pr); do kill "$pid" 2>/dev/null || true; done
    wait
    if [[ -f $work/postgres/data/postmaster.pid ]]; then
        postgres_tool pg_ctl stop --pgdata=data --mode=immediate --wait >/dev/null || true
    fi
    rm -rf "$work"
}

postgres_bin=$(find_postgres) || fail "PostgreSQL's initdb was not found: install PostgreSQL"
command -v redis-server >/dev/null || fail "redis-server was not found: install Redis"

password=$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')
work=$(mktemp -d "${TMPDIR:-/tmp}/vestibule-stores.XXXXXX")
trap clean_up EXIT
trap 'exit 129' HUP
trap 'exit 130' INT
trap 'exit 143' TERM

create_cluster || fail "initdb failed" "$work/initdb.log"
on_a_free_port start_postgres || fail "PostgreSQL did not start" "$work/postgres/log"
on_a_free_port start_redis || fail "Redis did not start" "$work/redis.log"

# In the background, because bash holds back traps while a foreground command runs.
# A background job would ignore Ctrl-C and lose its input, so it gets both back.
(
    trap - INT QUIT
    exec "$@"
) <&0 &
wait $!
