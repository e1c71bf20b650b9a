#!/bin/bash
# Every linter on all code and tests. All of them run, so that one pass shows every fault.
set -uo pipefail
shopt -s globstar nullglob
cd "$(dirname "$0")/../.." || exit
PATH=$PWD/node_modules/.bin:$PATH

failed=()
check() {
  echo "== $1"
  "${@:2}" || failed+=("$1")
}

mapfile -t cxx < <(find native firmware test -name build -prune -o \( -name '*.cc' -o -name '*.h' -o -name '*.c' \) -print)

check eslint eslint .
check prettier prettier --check --log-level warn .
check clang-format clang-format --style=file:native/.clang-format --dry-run --Werror "${cxx[@]}"
check cppcheck cppcheck --quiet --error-exitcode=1 --enable=warning,portability --inline-suppr --language=c++ \
  --std=c++17 "${cxx[@]}"
check verilator make -s -C firmware lint
check shellcheck shellcheck .ci/run {config,host,test}/**/*.sh systemd/debian/{shardwatch,save-journal,postinst,prerm,postrm}

((${#failed[@]} == 0)) || { echo "Failed: ${failed[*]}" >&2 && exit 1; }
