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

# cppcheck's own guesses at the macros stop at twelve, most of which no compiler has. These are real processors.
x86='-D__linux__ -DMADV_HUGEPAGE -D__x86_64__ -D__SSE2__'
arm='-D__linux__ -DMADV_HUGEPAGE -D__aarch64__'
TARGETS=(-D__riscv "$x86" "$x86 -D__SSSE3__" "$x86 -D__SSSE3__ -D__AVX2__"
  "$x86 -D__SSSE3__ -D__AVX2__ -D__AVX512VNNI__" "$arm" "$arm -D__ARM_FEATURE_DOTPROD")

# A header is checked with the files that include it.
check_cxx() {
  local file target vectorised=() others=() status=0
  local run=(cppcheck --quiet --error-exitcode=1 '--enable=warning,portability' --inline-suppr --language=c++ --std=c++17)
  for file in "${cxx[@]}"; do
    case $file in
      *.h) ;;
      native/kernel/* | native/binding/* | native/test/*) vectorised+=("$file") ;;
      *) others+=("$file") ;;
    esac
  done
  "${run[@]}" -Ifirmware/twin "${others[@]}" || status=1
  # shellcheck disable=SC2086
  for target in "${TARGETS[@]}"; do "${run[@]}" $target "${vectorised[@]}" || status=1; done
  return $status
}

check eslint eslint .
check prettier prettier --check --log-level warn .
check clang-format clang-format --style=file:native/.clang-format --dry-run --Werror "${cxx[@]}"
check cppcheck check_cxx
check verilator make -s -C firmware lint
check shellcheck shellcheck .ci/run {config,host,test}/**/*.sh systemd/debian/{shardwatch,save-journal,postinst,prerm,postrm}

((${#failed[@]} == 0)) || { echo "Failed: ${failed[*]}" >&2 && exit 1; }
