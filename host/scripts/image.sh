#!/bin/bash
# Makes a card image from a base such as Raspberry Pi OS Lite: sudo npm run image BASE.img[.xz] [OUT.img] [PACKAGE.deb]
# The base has a FAT boot partition and then an ext4 root. It is only read.
set -euo pipefail
umask 022
ROOT=$(realpath "$(dirname "$0")/../..")
cd "${INIT_CWD:-.}"
VERSION=$(node -p "require(process.argv[1]).version.replace('-', '~')" "$ROOT/package.json")
# For the package, with room for an update beside it until the first boot has grown the partition.
GROWTH=1G

say() { echo "shardwatch: $*" >&2; }
refuse() { say "$*" && exit 2; }

# Prints the start and the size, in bytes, of the image's partition of that number.
partition() {
  local start sectors
  read -r start sectors < <(partx --noheadings --output START,SECTORS --nr "$1" "$image")
  echo $((512 * start)) $((512 * sectors))
}

copy_base() {
  local start size types=()
  case $base in
    *.xz) xz --decompress --stdout "$base" >"$image" ;;
    *) cp --sparse=always "$base" "$image" ;;
  esac
  for start in $(partx --noheadings --output START "$image" 2>/dev/null); do
    types+=("$(blkid --probe --offset $((512 * start)) --match-tag TYPE --output value "$image" || true)")
  done
  [[ ${types[*]} == 'vfat ext4' ]] ||
    refuse "$base is no card image with a FAT partition and then an ext4 one. Give an .img or .img.xz, such as Raspberry Pi OS Lite."
  truncate --size "+$GROWTH" "$image"
  echo ', +' | sfdisk --quiet --no-reread --no-tell-kernel -N 2 "$image"
  read -r start size < <(partition 2)
  loop=$(losetup --find --show --offset "$start" --sizelimit "$size" "$image")
  # Status 1 means that it has mended something.
  e2fsck -fp "$loop" >/dev/null || (($? == 1))
  resize2fs "$loop" >/dev/null 2>&1
  mount "$loop" "$root"
}

install_package() {
  local kept=$root/etc/resolv.conf.base
  [[ $(dpkg-query --admindir="$root/var/lib/dpkg" --show --showformat='${Architecture}' dpkg) == arm64 ]] ||
    refuse "$base is not a 64-bit ARM system. Give the arm64 edition."
  grep -q '[[:space:]]/boot/firmware[[:space:]]' "$root/etc/fstab" ||
    refuse "$base does not mount its boot partition on /boot/firmware. Give Debian 12, Raspberry Pi OS 12, or later."
  [[ ! -e $root/etc/shardwatch/shardwatch.toml ]] || refuse "$base is already a unit's card. Give a fresh base."
  cp "$deb" "$root/tmp/shardwatch.deb"
  [[ ! -e $root/etc/resolv.conf && ! -L $root/etc/resolv.conf ]] || mv "$root/etc/resolv.conf" "$kept"
  cp --dereference /etc/resolv.conf "$root/etc/resolv.conf"
  # shellcheck disable=SC2016
  bash "$ROOT/host/scripts/with-arm64.sh" sh -ec 'mount -t proc proc "$0/proc"; mount --rbind /dev "$0/dev"
    exec chroot "$0" env DEBIAN_FRONTEND=noninteractive LC_ALL=C sh -ec "$1"' "$root" '
    apt-get -qq update
    apt-get -qq install --yes --no-install-recommends /tmp/shardwatch.deb minisign ca-certificates >/dev/null
    apt-get clean
    systemctl --quiet enable shardwatch-card.service'
  rm "$root"/{tmp/shardwatch.deb,etc/resolv.conf}
  [[ ! -e $kept && ! -L $kept ]] || mv "$kept" "$root/etc/resolv.conf"
}

# Writes standard input to a file of the root.
put() { install -D -m 644 /dev/stdin "$root/$1"; }

set_up_board() {
  local start boot
  read -r start _ < <(partition 1)
  boot=$image@@$start
  # [all] ends whatever condition the base's last section sets.
  { mtype -i "$boot" ::config.txt 2>/dev/null || true && cat; } >"$work/config.txt" <<END

[all]
# For Shardwatch. A dtparam would otherwise go to the last overlay.
dtoverlay=
dtparam=spi=on
dtparam=i2c_arm=on
dtparam=watchdog=on
[pi4]
core_freq=500
core_freq_min=500
[all]
END
  mcopy -o -i "$boot" "$work/config.txt" ::
  if mtype -i "$boot" ::cmdline.txt >"$work/cmdline" 2>/dev/null; then
    echo "$(head -n 1 "$work/cmdline" | tr -d '\r') spidev.bufsiz=65536" >"$work/cmdline.txt"
    mcopy -o -i "$boot" "$work/cmdline.txt" ::
  fi
  sed 's/$/\r/' "$ROOT/config/card.toml" >"$work/shardwatch-example.toml"
  mcopy -o -i "$boot" "$work/shardwatch-example.toml" ::
  # Raspberry Pi OS makes a user of these, with a password.
  mdel -i "$boot" ::userconf ::userconf.txt 2>/dev/null || true

  echo i2c-dev | put etc/modules-load.d/shardwatch.conf
  echo 'options spidev bufsiz=65536' | put etc/modprobe.d/shardwatch.conf
  # A Raspberry Pi's watchdog counts no further than 15 s.
  printf '[Manager]\nRuntimeWatchdogSec=14\n' | put etc/systemd/system.conf.d/95-shardwatch.conf
  printf '[Journal]\nStorage=persistent\nSystemMaxUse=100M\n' | put etc/systemd/journald.conf.d/95-shardwatch.conf
}

forget_identity() {
  sed -i -E 's/^([^:]*):[^:]*:/\1:*:/' "$root/etc/shadow"
  rm -f "$root"/etc/{shadow-,ssh/ssh_host_*,ssl/private/ssl-cert-snakeoil.key} "$root"/{root,home/*}/.ssh/{authorized_keys*,id_*} \
    "$root"/var/lib/{dbus/machine-id,systemd/{random-seed,credential.secret},NetworkManager/secret_key,dhcpcd/{duid,secret}}
  rm -rf "$root"/var/log/journal/*
  # Either way the first boot makes one. The word also tells the base's own services that it is the first.
  grep -qsx uninitialized "$root/etc/machine-id" || put etc/machine-id </dev/null
  printf '[Service]\nExecStartPre=\nExecStartPre=/usr/bin/ssh-keygen -A\nExecStartPre=/usr/sbin/sshd -t\n' |
    put etc/systemd/system/ssh.service.d/shardwatch.conf
}

let_go() {
  ! mountpoint --quiet "$root" || umount "$root"
  [[ -z $loop ]] || losetup --detach "$loop"
  loop=
}

(($# >= 1 && $# <= 3)) || refuse 'Name the base image: sudo npm run image BASE.img[.xz] [OUT.img] [PACKAGE.deb]'
base=$1 out=${2:-$ROOT/build/shardwatch_$VERSION.img} deb=${3:-}
[[ -f $base ]] || refuse "There is no file $base. Check the path."
[[ ! $out -ef $base ]] || refuse 'The image would replace its base. Give another name.'
[[ ! -e $out || -f $out ]] || refuse "$out is no plain file. Write the image to a file, and flash that."
[[ -z $deb || $(dpkg-deb --field "$deb" Architecture 2>/dev/null) == arm64 ]] || refuse "$deb is no arm64 package."
((EUID == 0)) || refuse 'Mounting the image needs root. Run this with sudo.'

mkdir -p "$(dirname "$out")"
work=$(mktemp -d)
image=$(realpath "$out").partial root=$work/root loop=
mkdir "$root"
trap 'let_go && rm -rf "$work" "$image"' EXIT
say "copying $base"
copy_base
[[ -n $deb ]] || deb=$(cd "$ROOT" && npm run --silent package arm64)
say "installing $deb"
install_package
set_up_board
forget_identity
let_go
chmod 644 "$image"
mv "$image" "$out"
echo "$out"
