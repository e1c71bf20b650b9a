#!/bin/bash
# Builds, into the folder $1, an arm64 Debian that is laid out and packed as Raspberry Pi OS is, and a kernel that boots it in qemu.
# It has what a careless base has: a password, a login key, host keys and a machine id.
set -euo pipefail
out=$1
work=$out.new
root=$work/root
# shellcheck disable=SC2016
mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)
MODULES=(virtio_pci virtio_blk virtio_console virtio_rng crc32c_generic ext4 vfat nls_cp437 nls_ascii xhci_pci i6300esb)

rm -rf "$work" && mkdir -p "$work"
# shellcheck disable=SC2016
mmdebstrap --quiet --variant=apt --architectures=arm64 \
  --include=systemd,systemd-sysv,systemd-timesyncd,udev,dbus,procps,openssh-server,e2fsprogs \
  --customize-hook='chroot "$1" sh -ec "cd /srv; apt-get -qq download busybox-static \
    \$(apt-cache depends linux-image-arm64 | sed -n s/.*Depends:.//p)"' \
  bookworm "$root" "$mirror"
for deb in "$root"/srv/*.deb; do dpkg-deb --extract "$deb" "$work/parts" && rm "$deb"; done

mv "$work"/parts/boot/vmlinuz-* "$work/vmlinuz"
release=$(ls "$work/parts/lib/modules")
depmod --basedir "$work/parts" "$release"
install -D -t "$work/initrd/bin" "$work/parts/bin/busybox"
for module in "${MODULES[@]}"; do
  modprobe --dirname "$work/parts" --set-version "$release" --show-depends "$module" || true
done | awk '$1 == "insmod" && !seen[$2]++ { print $2 }' | while read -r file; do
  install -D -t "$work/initrd/modules" "$file"
  basename "$file" >>"$work/initrd/modules/order"
done

mkdir -p "$root/boot/firmware"
cat >"$root/etc/fstab" <<END
PARTUUID=5a4d0001-01 /boot/firmware vfat defaults 0 0
PARTUUID=5a4d0001-02 / ext4 defaults,noatime 0 1
END
echo 0123456789abcdef0123456789abcdef >"$root/etc/machine-id"
chroot "$root" sh -ec 'useradd --create-home pi; echo pi:raspberry | chpasswd --crypt-method SHA256'
install -D "$root/etc/ssh/ssh_host_ed25519_key.pub" "$root/home/pi/.ssh/authorized_keys"

image=$work/base.img
truncate --size 512M "$image"
printf 'label-id: 0x5a4d0001\n4MiB,64MiB,c\n68MiB,,83\n' | sfdisk --quiet "$image"
mformat -i "$image@@4M" -T $((64 * 2048)) -F -v bootfs ::
printf '#dtparam=spi=on\narm_64bit=1\n\n[cm5]\ndtoverlay=dwc2,dr_mode=host\n' | mcopy -i "$image@@4M" - ::config.txt
echo 'console=tty1 root=PARTUUID=5a4d0001-02 rootfstype=ext4 rootwait' | mcopy -i "$image@@4M" - ::cmdline.txt
mkfs.ext4 -q -b 4096 -d "$root" -E offset=$((68 << 20)) "$image" 444M

xz -0 "$image"

rm -rf "$root" "$work/parts" "$out"
mv "$work" "$out"
