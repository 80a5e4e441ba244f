#!/bin/bash
# Sets up the new namespaces of isolated.py, and runs a command in them.
# Usage: prepare.sh online|offline IMAGES COMMAND...
set -euo pipefail
network=$1 images=$2
shift 2
((PPID == 1)) || { echo "Only isolated.py may run this script." >&2; exit 1; }

# The old mounts show the whole machine's cgroups, and Java 17 fails when they lack its own.
cgroups=$(findmnt --raw --noheadings --types cgroup,cgroup2 --output FSTYPE,FS-OPTIONS,TARGET)
umount --lazy /sys
mount -t sysfs sysfs /sys
mount -t tmpfs tmpfs /sys/fs/cgroup
while read -r kind options target; do
    mount --mkdir -t "$kind" -o "$options" "$kind" "$target"
done <<<"$cgroups"

# The engines keep state at these fixed places. The name servers may be listed below /run.
resolver=$(readlink -f /etc/resolv.conf) servers=$(cat /etc/resolv.conf)
for folder in /run /dev/shm /var/log /var/lib/{cni,containers,kubelet}; do
    mount --mkdir -t tmpfs tmpfs "$folder"
done
[[ -e $resolver ]] || install -D -m 644 <(echo "$servers") "$resolver"
mount --make-rshared /
hostname localhost

mkdir -p "$images"
store=$images more_images=
if [[ $network == offline ]]; then
    ip link set lo up
    store=$TMPDIR/containers more_images="\"$images\""
fi

export CONTAINERS_CONF=$TMPDIR/containers.conf CONTAINERS_STORAGE_CONF=$TMPDIR/storage.conf
cat >"$CONTAINERS_STORAGE_CONF" <<END
[storage]
driver = "overlay"
runroot = "/run/containers/storage"
graphroot = "$store"
[storage.options]
additionalimagestores = [$more_images]
END
# There is no systemd in here, and root may lack the right to raise its limits.
cat >"$CONTAINERS_CONF" <<END
[containers]
base_hosts_file = "none"
default_ulimits = ["nofile=$(ulimit -Hn):$(ulimit -Hn)", "nproc=4096:4096"]
log_driver = "k8s-file"
[network]
network_backend = "cni"
network_config_dir = "$TMPDIR/networks"
[engine]
cgroup_manager = "cgroupfs"
events_logger = "none"
runtime = "runc"
END
exec "$@"
