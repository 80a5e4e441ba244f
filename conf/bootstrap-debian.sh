#!/bin/sh
# Makes a Debian base image without a container registry. Needs root and debootstrap.
# Usage: [ENGINE=podman] bootstrap-debian.sh IMAGE [MIRROR]
set -eu

image=${1:?usage: bootstrap-debian.sh IMAGE [MIRROR]}
# With no mirror given or known to apt, debootstrap uses its own default.
mirror=${2:-$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 2>/dev/null | head -n 1)}

root=$(mktemp -d)
trap 'rm -rf --one-file-system "$root"' EXIT
chmod 755 "$root"

echo "Bootstrapping $image"
debootstrap --variant=minbase --include=ca-certificates bookworm "$root" ${mirror:+"$mirror"} \
    >/dev/null

# A machine with no registry is often behind a private authority and a private package index.
if [ -d /usr/local/share/ca-certificates ]; then
    cp -RL /usr/local/share/ca-certificates/. "$root/usr/local/share/ca-certificates"
    TMPDIR=/tmp chroot "$root" update-ca-certificates >/dev/null
fi
index=${PIP_INDEX_URL:-$(python3 -m pip config get global.index-url 2>/dev/null || true)}
printf '%s\n' '[global]' 'cert = /etc/ssl/certs/ca-certificates.crt' \
    ${index:+"index-url = $index"} >"$root/etc/pip.conf"

echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/unsafe-io"  # an image build needs no fsync
rm -rf "$root"/var/cache/apt/archives/*.deb "$root"/usr/share/doc/* "$root"/usr/share/locale/*
tar -C "$root" -c . | "${ENGINE:-docker}" import - "$image"
