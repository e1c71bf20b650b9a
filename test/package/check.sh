#!/bin/bash
# Installs Shardwatch in each way that users do, and makes it find known targets. Too slow for `npm test`.
#   npm run check-package [deb] [arm64] [tarball] [git] [boot]
# deb needs root, and works in a throwaway Debian with no network. git installs the last commit.
# boot needs root too, and is run only when named.
set -euo pipefail
cd "$(dirname "$0")/../.."
ROOT=$PWD
VERSION=$(node -p "require('./package.json').version.replace('-', '~')")
# Few ranges, as a full search takes minutes under emulation.
SEARCH=(--site tromso-uhf --min-range-km 690 --max-range-km 725 --json)

fail() { echo "FAILED: $*" >&2 && exit 1; }
expect() { "$@" || fail "$*"; }

# Scans the recording in $1 with the command that follows, and compares the events with the checkout's.
scans() {
  local folder=$1
  "${@:2}" scan "$folder/pass.sigmf-meta" "${SEARCH[@]}" --data "$folder/data-$((++scan_count))" >"$WORK/found"
  node "$ROOT/test/package/same-events.mjs" "$WORK/expected" "$WORK/found"
}

# Each in namespaces of its own, so that there is no network, and no process or mount outlives the command.
inside() {
  # shellcheck disable=SC2016
  unshare --net --mount --pid --fork --kill-child sh -ec 'ip link set lo up; mount -t proc proc "$0/proc"
    exec chroot "$0" env -i PATH=/usr/sbin:/usr/bin HOME=/root "$@"' "$WORK/debian" "$@"
}

make_debian() {
  local kept=$ROOT/build/cache/debian mirror codename
  if [[ ! -d $kept ]]; then
    codename=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
    # shellcheck disable=SC2016
    mirror=$(apt-get indextargets --format '$(REPO_URI)' "Release: $codename" | sed -n 1p)
    rm -rf "$kept.new"
    debootstrap --variant=minbase --include=procps "$codename" "$kept.new" "$mirror" >/dev/null
    mv "$kept.new" "$kept"
  fi
  cp -a "$kept" "$WORK/debian"
}

# Runs the service's own command line as its user, until it has stored the recording's events.
service_finds_events() {
  local start
  start=$(sed -n 's/^ExecStart=//p' "$WORK/debian/lib/systemd/system/shardwatch.service")
  inside shardwatch setup --id check --site tromso-uhf --source replay --path /srv/pass.sigmf-meta --web-port 8080
  # shellcheck disable=SC2016
  inside setpriv --reuid shardwatch --regid shardwatch --clear-groups timeout 600 sh -ec '$0 &
    until [ "$(shardwatch events --data /var/lib/shardwatch --json 2>/dev/null | wc -l)" = 2 ]; do kill -0 $!; sleep 2; done
    /usr/lib/shardwatch/bin/node -e "fetch(\"http://127.0.0.1:8080\").then((page) => process.exit(page.ok ? 0 : 1))"
    kill $!; wait $!' "$start"
}

check_deb() {
  local arch root=$WORK/debian before program programs
  arch=$(dpkg --print-architecture)
  ((EUID == 0)) || fail 'the check of the .deb needs root'
  bash host/scripts/package.sh "$arch"
  make_debian
  cp "build/shardwatch_${VERSION}_$arch.deb" "$root/srv/first.deb"
  cp "$WORK"/pass.* "$root/srv"
  inside sh -c '! command -v node && ! command -v cc && ! command -v make' || fail 'the root is not bare'

  inside apt-get install --yes --no-install-recommends /srv/first.deb
  expect test -s "$root/usr/share/doc/shardwatch/README.md"
  expect grep -q '^better-sqlite3 ' "$root/usr/share/doc/shardwatch/copyright"
  # Whatever the services call must be ours, or come from a package that ours depends on.
  mapfile -t programs < <(sed -n 's/^Exec[A-Za-z]*=[-+]*\([^ ]*\).*/\1/p' "$root"/lib/systemd/system/shardwatch{,-card,-collector,-update}.service | sort -u)
  for program in "${programs[@]}"; do
    expect grep -qw "$(inside dpkg-query --search "$program" | cut -d : -f 1)" <(dpkg-deb --field "$root/srv/first.deb" Package Depends)
  done
  scans /srv inside shardwatch
  inside shardwatch selftest --source twin
  # The library alone has no driver, and so searches no network.
  expect grep -q 'library is not installed' <(inside shardwatch setup --list-devices 2>&1)
  (cd "$root/srv" && apt-get download libsoapysdr0.8)
  inside sh -c 'dpkg --install /srv/libsoapysdr0.8_*.deb'
  expect grep -q 'No SoapySDR device' <(inside shardwatch setup --list-devices 2>&1)
  expect cmp firmware/build/shardwatch.bin "$root/usr/lib/shardwatch/firmware/build/shardwatch.bin"
  expect systemctl --root="$root" enable shardwatch
  service_finds_events

  kept() { (cd "$root" && find etc/shardwatch var/lib/shardwatch -type f -exec md5sum {} + | sort); }
  before=$(kept)
  dpkg-deb --raw-extract "$root/srv/first.deb" "$WORK/next"
  sed -i 's/^Version: .*/&+next/' "$WORK/next/DEBIAN/control"
  dpkg-deb -Znone --build "$WORK/next" "$root/srv/next.deb" >/dev/null
  inside dpkg --install /srv/next.deb
  expect test "$(inside dpkg-query --show shardwatch)" = "shardwatch"$'\t'"$VERSION+next"
  expect test "$(kept)" = "$before"
  expect test -L "$root/etc/systemd/system/multi-user.target.wants/shardwatch.service"
  expect test "$(inside shardwatch events --data /var/lib/shardwatch --json | wc -l)" = 2

  before=$(kept)
  inside dpkg --remove shardwatch
  expect test ! -e "$root/usr/lib/shardwatch"
  expect test "$(kept)" = "$before"
  inside dpkg --purge shardwatch
  expect test ! -e "$root/etc/shardwatch"
  expect test -s "$root/var/lib/shardwatch/shardwatch.db"
}

check_arm64() {
  local lib=$WORK/arm64/usr/lib/shardwatch board node
  bash host/scripts/package.sh arm64
  dpkg-deb --extract "build/shardwatch_${VERSION}_arm64.deb" "$WORK/arm64"
  # The processors of the Raspberry Pi 4 and 5.
  for board in cortex-a72:neon cortex-a76:dotprod; do
    node=(qemu-aarch64 -cpu "${board%:*}" -L /usr/aarch64-linux-gnu "$lib/bin/node")
    expect test "$("${node[@]}" -e "import('$lib/dist/detect/kernel.js').then((k) => console.log(k.instructionSet()))")" = "${board#*:}"
    scans "$WORK" "${node[@]}" "$lib/dist/cli/main.js"
  done
}

check_boot() {
  local base=$ROOT/build/cache/base deb
  ((EUID == 0)) || fail 'the check of the card image needs root'
  [[ -f $base/base.img.xz ]] || bash host/scripts/with-arm64.sh bash test/package/base-image.sh "$base"
  deb=$(bash host/scripts/package.sh arm64)
  bash host/scripts/image.sh "$base/base.img.xz" "$WORK/card.img" "$deb"
  node_modules/.bin/tsx test/package/boot.ts "$base" "$WORK/card.img" "$deb" build/boot
}

# Installs what $1 names into a project and globally.
installs() {
  local place
  place=$(mktemp -d -p "$WORK")
  (cd "$place" && echo '{}' >package.json && npm install "$1" && npm install --global --prefix "$place/global" "$1")
  scans "$WORK" "$place/node_modules/.bin/shardwatch"
  scans "$WORK" "$place/global/bin/shardwatch"
  "$place/global/bin/shardwatch" report --data "$WORK/data-$scan_count" --out "$place/report"
}

check_tarball() { installs "$WORK/$(npm pack --silent --pack-destination "$WORK")"; }

# The documented route must be quiet. The direct one, which npm makes noisy, must still work.
check_git() {
  local tarball
  tarball=$(cd "$WORK" && npm pack "git+file://$ROOT" 2>"$WORK/said" | tail -n 1)
  installs "$WORK/$tarball" 2>&1 | tee -a "$WORK/said"
  ! grep -q TAR_ENTRY_ERROR "$WORK/said" || fail 'the install from a packed git URL is not quiet'
  npm install --global --loglevel=error --prefix "$WORK/direct" "git+file://$ROOT"
  scans "$WORK" "$WORK/direct/bin/shardwatch"
}

(($# > 0)) || set -- deb arm64 tarball git
for name; do declare -F "check_$name" >/dev/null || fail "there is no check $name; choose deb, arm64, tarball, git or boot"; done
WORK=$(mktemp -d)
trap 'rm -rf "$WORK"' EXIT
scan_count=0

node dist/cli/main.js simulate "$WORK/pass" --duration-s 3 \
  --target range=700,enr=30,time=1,doppler=0.6 --target range=715,enr=26,time=2,doppler=-1.1
node dist/cli/main.js scan "$WORK/pass.sigmf-meta" "${SEARCH[@]}" >"$WORK/expected"
[[ $(wc -l <"$WORK/expected") == 2 ]] || fail "the checkout does not find just the two targets"
for name; do
  echo "== $name"
  SECONDS=0
  "check_$name"
  echo "== $name passed in $SECONDS s"
done
echo "$# passed, 0 failed"
