#!/usr/bin/env bash
# Installs those of the named Debian packages that this system lacks, or says what to install.
# `cargo` and `node` are only checked, since Debian's are too old.
set -euo pipefail

has_command() { command -v "$1" >/dev/null; }

has_file() {
    local pattern
    for pattern; do
        if compgen -G "$pattern" >/dev/null; then return; fi
    done
    return 1
}

# Looks for what a package provides, so that a copy from any other source counts.
is_present() {
    case $1 in
    build-essential) has_command cc ;;
    libssl-dev) pkg-config --exists openssl ;;
    libxml2-dev) pkg-config --exists libxml-2.0 ;;
    libxmlsec1-dev) has_command xmlsec1-config ;;
    libclang-dev)
        [[ -n ${LIBCLANG_PATH:-} ]] || has_file /usr/{lib,lib64,local/lib,'lib/llvm*/lib'}/libclang.so \
            '/Library/Developer/CommandLineTools/usr/lib/libclang.dylib'
        ;;
    postgresql) has_command initdb || has_file '/usr/lib/postgresql/*/bin/initdb' ;;
    default-jre-headless) has_command java ;;
    maven) has_command mvn ;;
    simplesamlphp) has_file /usr/share/simplesamlphp/www ;;
    php-cli) has_command php ;;
    php-mbstring) php --ri mbstring ;;
    php-xml) php --ri dom ;;
    softhsm2) has_file /usr/lib/softhsm/libsofthsm2.so ;;
    nats-server) has_file /usr/sbin/nats-server ;;
    zbar-tools) has_command zbarimg ;;
    python3-aiosmtpd) /usr/bin/python3 -c 'import aiosmtpd' ;;
    python3-venv) python3 -c 'import ensurepip, venv' ;;
    dnsmasq-base) has_file /usr/sbin/dnsmasq ;;
    apache2-bin) has_file /usr/sbin/apache2 ;;
    nginx) has_file /usr/sbin/nginx ;;
    dpkg-dev) has_command dpkg-shlibdeps ;;
    libapache2-mod-auth-openidc) has_file /usr/lib/apache2/modules/mod_auth_openidc.so ;;
    node) has_command npm && node -e 'process.exit(parseInt(process.versions.node) >= 20 ? 0 : 1)' ;;
    *) has_command "$1" ;;
    esac &>/dev/null
}

fail() {
    echo "$1" >&2
    exit 1
}

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# Debian starts a server as soon as it is installed, unless this hook refuses. The tests start their own.
hold_back_services() {
    [[ ! -e /usr/sbin/policy-rc.d ]] || return 0
    trap 'as_root rm -f /usr/sbin/policy-rc.d' EXIT
    printf '#!/bin/sh\nexit 101\n' | as_root tee /usr/sbin/policy-rc.d >/dev/null
    as_root chmod 755 /usr/sbin/policy-rc.d
}

missing=()
for package; do
    if is_present "$package"; then continue; fi
    case $package in
    cargo) fail "Rust is needed: install it from https://rustup.rs and run this again." ;;
    node) fail "Node.js 20 or later is needed, with npm: install it from https://nodejs.org and run this again." ;;
    *) missing+=("$package") ;;
    esac
done
((${#missing[@]} > 0)) || exit 0

has_command apt-get ||
    fail "There is no apt here. Install this system's equivalents of these Debian packages: ${missing[*]}"
((EUID == 0)) || has_command sudo ||
    fail "There is no sudo here. As root, run: apt-get install ${missing[*]}"

echo "Installing ${missing[*]}"
hold_back_services
# One unreachable third-party source should not stop the install, which reports a real lack itself.
as_root apt-get update -qq || true
as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -qq --no-install-recommends -o DPkg::Lock::Timeout=300 "${missing[@]}"
