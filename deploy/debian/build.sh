#!/usr/bin/env bash
# Packs the release binary for the Debian or Ubuntu release that built it, and prints the package's path.
set -euo pipefail
cd "$(dirname "$0")/../.."
umask 022

target=$(realpath "${CARGO_TARGET_DIR:-target}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/root

install -D --strip "$target/release/vestibule" "$root/usr/bin/vestibule"
install -D -m 644 -t "$root/lib/systemd/system" deploy/debian/vestibule.service
install -D -m 644 -t "$root/etc/vestibule" deploy/debian/vestibule.toml
install -D -m 644 LICENSE "$root/usr/share/doc/vestibule/copyright"
cp -r --parents README.md SECURITY.md docs config deploy/nginx.conf "$root/usr/share/doc/vestibule"
for script in postinst prerm; do install -D "deploy/debian/$script.sh" "$root/DEBIAN/$script"; done
echo /etc/vestibule/vestibule.toml >"$root/DEBIAN/conffiles"

# dpkg-shlibdeps insists on a source package around it.
install -D /dev/null "$work/debian/control"
libraries=$(cd "$work" && dpkg-shlibdeps -O root/usr/bin/vestibule 2>/dev/null)
version=$("$root/usr/bin/vestibule" --version | cut -d ' ' -f 2)
architecture=$(dpkg --print-architecture)
cat >"$root/DEBIAN/control" <<CONTROL
Package: vestibule
Version: $version
Architecture: $architecture
Maintainer: ${MAINTAINER:-The Vestibule project}
Section: net
Priority: optional
Installed-Size: $(du -sk "$root" | cut -f 1)
Depends: ${libraries#shlibs:Depends=}, adduser, ca-certificates
Description: federated single sign-on broker
 People sign in by SAML, OpenID Connect, a password or a passkey, and services
 see one kind of JWT.
CONTROL

package=$target/vestibule_${version}_$architecture.deb
dpkg-deb --root-owner-group --build "$root" "$package" >&2
echo "$package"
