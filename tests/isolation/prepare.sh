#!/bin/bash
# Sets up the new namespaces of __main__.py, and runs a command in them.
# Usage: prepare.sh online|offline COMMAND...
set -euo pipefail
network=$1
shift
((PPID == 1)) || { echo "Only tests.isolation may run this script." >&2; exit 1; }

# The old mounts show the whole machine's cgroups, and Java 17 fails when they lack its own.
cgroups=$(findmnt --raw --noheadings --types cgroup,cgroup2 --output FSTYPE,FS-OPTIONS,TARGET)
umount --lazy /sys
mount -t sysfs sysfs /sys
mount -t tmpfs tmpfs /sys/fs/cgroup
while read -r kind options target; do
    mount --mkdir -t "$kind" -o "$options" "$kind" "$target"
done <<<"$cgroups"

hostname localhost
if [[ $network == offline ]]; then
    for kept in "$HOME" "${XDG_CACHE_HOME:-}" "$(pwd -P)"; do
        [[ $kept != /tmp/* ]] || mount --mkdir --bind "$kept" "$TMPDIR/${kept#/tmp/}"
    done
    mount --rbind "$TMPDIR" /tmp
    cd "$(pwd -P)"
    echo 127.0.0.1 localhost >/tmp/hosts
    mount --bind /tmp/hosts /etc/hosts
    ip link set lo up
    export TMPDIR=/tmp EULERSTR_OWN_NETWORK=$(readlink /proc/self/ns/net)
fi
exec "$@"
