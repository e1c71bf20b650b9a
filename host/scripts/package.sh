#!/bin/bash
# Builds build/shardwatch_VERSION_ARCH.deb for the architectures named, or both: npm run package [arm64] [amd64]
# A package is the npm tarball, its dependencies, Node, and all that would otherwise be compiled on the board.
# What is slow to compile is kept in build/cache.
set -euo pipefail
umask 022
cd "$(dirname "$0")/../.."

declare -A NODE_ARCH=([amd64]=x64 [arm64]=arm64) CPU=([amd64]=x86_64 [arm64]=aarch64)
declare -A ADDONS=([better-sqlite3]=better_sqlite3 [epoll]=epoll [i2c-bus]=i2c [spi-device]=spi)

ROOT=$PWD
VERSION=$(node -p "require('./package.json').version.replace('-', '~')")
JOBS=${JOBS:-$(nproc)}
SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || date +%s)}
export SOURCE_DATE_EPOCH

say() { echo "shardwatch: $*" >&2; }

quietly() {
  "$@" >"$WORK/log" 2>&1 || { cat "$WORK/log" >&2 && return 1; }
}

# What both architectures share, in $WORK/package.
gather() {
  say 'gathering the program, its dependencies and the bitstream'
  quietly npm pack --ignore-scripts --pack-destination "$WORK"
  tar -xzf "$WORK"/shardwatch-*.tgz -C "$WORK"
  cp package-lock.json "$WORK/package"
  (cd "$WORK/package" && quietly npm ci --omit=dev --include=optional --ignore-scripts --no-bin-links)
  # Types and source maps are a third of the files that an update has to send and write.
  find "$WORK/package/node_modules" -type f -regextype posix-extended -regex '.*\.([cm]?ts|map)' -delete
  quietly make -C firmware
  install -D -m 644 -t "$WORK/package/firmware/build" firmware/build/shardwatch.bin
}

add_addon() {
  local module=$lib/node_modules/$1 file=build/Release/${ADDONS[$1]}.node kept
  kept=$cache/$1-$(node -p "require(process.argv[1]).version" "$module/package.json")-$(basename "$node").node
  if [[ ! -f $kept ]]; then
    say "$arch: compiling $1"
    # npm run puts its own node-gyp on the PATH. It would prefer the headers that npm's configuration names.
    (cd "$module" && npm_config_nodedir=$node quietly node-gyp rebuild --release --arch="${NODE_ARCH[$arch]}")
    "$STRIP" --strip-unneeded -o "$kept.new" "$module/$file"
    mv "$kept.new" "$kept"
  fi
  rm -rf "${module:?}"/{build,deps,src}
  install -D -m 644 "$kept" "$module/$file"
}

add_kernels() {
  local out=build/package/$arch
  say "$arch: compiling the kernels"
  quietly make -j"$JOBS" -C native OUT="$out" NODE_MODULES=../node_modules/
  install -D -m 644 -t "$lib/native/build/${NODE_ARCH[$arch]}" "native/$out"/*.node
  install -s --strip-program="$STRIP" -t "$lib/native/build/${NODE_ARCH[$arch]}" "native/$out"/{soapy-reader,max-error}
}

# Runs JavaScript on the package's own Node.
on_target() {
  local emulator=()
  [[ $(uname -m) == "${CPU[$arch]}" ]] || emulator=("qemu-${CPU[$arch]}" -L "/usr/${CPU[$arch]}-linux-gnu")
  (cd "$lib" && "${emulator[@]}" bin/node "$@")
}

# The program names its twin after the sources and compiles it itself, here with the cross-compiler in CXX.
add_twin() {
  local twin name
  twin=$(CACHE_DIRECTORY=$cache on_target -e \
    "import('./dist/frontend/twin/build.js').then((twin) => twin.builtTwin()).then(console.log)")
  name=$(basename "$twin")
  [[ -d $cache/$name ]] || mv "$twin" "$cache"
  install -D -m 644 -t "$lib/firmware/build/$name" "$cache/$name/twin.node"
}

add_system_files() {
  install -D -m 755 systemd/debian/shardwatch "$stage/usr/bin/shardwatch"
  install -D -m 644 -t "$stage/lib/systemd/system" systemd/shardwatch*.{service,path}
  install -D -m 644 systemd/shardwatch.conf "$stage/lib/systemd/system/shardwatch.service.d/zz-shardwatch.conf"
  install -D -m 644 systemd/shardwatch.preset "$stage/lib/systemd/system-preset/80-shardwatch.preset"
  install -D -m 755 systemd/debian/save-journal "$lib/bin/save-journal"
  install -D -m 644 -t "$stage/lib/udev/rules.d" systemd/*-shardwatch*.rules
  install -D -m 644 systemd/shardwatch.sysusers "$stage/usr/lib/sysusers.d/shardwatch.conf"
  mkdir -p "$stage/usr/share/doc"
  mv "$lib/docs" "$stage/usr/share/doc/shardwatch"
  sed 's|](docs/|](|g' "$lib/README.md" >"$stage/usr/share/doc/shardwatch/README.md"
  node host/scripts/notices.mjs "$lib" "$node" >"$stage/usr/share/doc/shardwatch/copyright"
  rm -r "${lib:?}"/{README.md,systemd,host/scripts,package-lock.json,native/{Makefile,binding,kernel,soapy,clock}}
}

# The newest version of a library's symbols that any binary asks for, so that the dependency is true of any builder.
newest_symbol() {
  find "$lib" -type f \( -name '*.node' -o -name soapy-reader -o -name max-error -o -path '*/bin/node' \) -exec readelf -V {} + |
    grep -oP "\b$1_\K[\d.]+" | sort -V | tail -n 1
}

write_deb() {
  local deb=build/shardwatch_${VERSION}_$arch.deb
  install -D -m 755 -t "$stage/DEBIAN" systemd/debian/{postinst,prerm,postrm}
  sed -e "s/@VERSION@/$VERSION/; s/@ARCH@/$arch/; s/@SIZE@/$(du -sk "$stage" | cut -f 1)/" \
    -e "s/@LIBC@/$(newest_symbol GLIBC)/; s/@GCC@/$("$CXX" -dumpversion)/" systemd/debian/control >"$stage/DEBIAN/control"
  (cd "$stage" && find lib usr -type f -print0 | sort -z | xargs -0 md5sum >DEBIAN/md5sums)
  chmod -R u+w,go-w,a+rX "$stage"
  quietly dpkg-deb --root-owner-group -Zzstd -z9 --build "$stage" "$WORK/new.deb"
  mv "$WORK/new.deb" "$deb"
  echo "$ROOT/$deb"
}

build() {
  local arch=$1 stage=$WORK/$1 cache=$ROOT/build/cache/$1
  local lib=$stage/usr/lib/shardwatch tools=${CPU[$arch]}-linux-gnu node name
  local -x CC=$tools-gcc CXX=$tools-g++ AR=$tools-ar STRIP=$tools-strip
  mkdir -p "$stage/usr/lib"
  cp -a "$WORK/package" "$lib"
  node=$(bash host/scripts/fetch-node.sh "$arch")
  install -D -t "$lib/bin" "$node/bin/node"
  for name in "${!ADDONS[@]}"; do add_addon "$name"; done
  add_kernels
  add_twin
  find "$lib" -name '*.node' -exec "$STRIP" --strip-unneeded {} +
  on_target -e "require('better-sqlite3')(':memory:'); ['onoff', 'i2c-bus', 'spi-device'].forEach((name) => require(name))"
  add_system_files
  write_deb
}

(($# > 0)) || set -- arm64 amd64
for arch; do
  [[ $arch == arm64 || $arch == amd64 ]] || { say "There is no package for $arch. Choose arm64 or amd64." && exit 2; }
done
WORK=$(mktemp -d)
trap 'rm -rf "$WORK"' EXIT
gather
for arch; do build "$arch"; done
