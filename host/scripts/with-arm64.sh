#!/bin/bash
# Runs a command, as root, where arm64 programs can be started. If this machine cannot do that by itself, qemu is
# registered in a user namespace that ends with the command, which takes Linux 6.7 or later.
set -euo pipefail
! arch-test arm64 >/dev/null || exec unshare --mount --pid --fork --kill-child --mount-proc "$@"

unshare --user sleep infinity &
holder=$!
trap 'kill $holder' EXIT
while [[ /proc/$holder/ns/user -ef /proc/$$/ns/user ]]; do sleep 0.05; done
for map in uid_map gid_map; do echo '0 0 65536' >"/proc/$holder/$map"; done
nsenter --user --target "$holder" unshare --mount --pid --fork --kill-child --mount-proc sh -ec '
  mount -t binfmt_misc none /proc/sys/fs/binfmt_misc ||
    { echo "This machine cannot run arm64 programs. Run: sudo systemctl restart systemd-binfmt" >&2; exit 1; }
  grep ^: /usr/lib/binfmt.d/qemu-aarch64.conf >/proc/sys/fs/binfmt_misc/register
  exec "$@"' - "$@"
