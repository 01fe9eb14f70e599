#!/usr/bin/env bash
# ./test.sh                 every check: style, types, tests, and the notebooks' stored outputs
# ./test.sh --quick [ARGS]  style, types and the fast tests
# ./test.sh ARGS            pytest alone, with these arguments
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/tools/environment.sh"
set_up test
cd "$root"
export PATH="$bin:$PATH"
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 VECLIB_MAXIMUM_THREADS=1

tests=(pytest -q -n auto --maxprocesses 4 --dist loadfile)
notebooks=(pytest -q -n 2 --dist loadscope --nbval --nbval-current-env --nbval-cell-timeout 1800
  --ignore-glob '*.py' notebooks)

check_style_and_types() {
  ruff check .
  ruff format --check .
  mypy
}

if [ $# -eq 0 ]; then
  check_style_and_types
  "${tests[@]}"
  "${notebooks[@]}"
  # A second platform, unless this run imitates another processor already.
  if [ "$(uname -sm)" = "Linux x86_64" ] && [ -z "${NUMBA_CPU_NAME:-}" ]; then
    tools/older_processor.sh "${notebooks[@]}"
  fi
elif [ "$1" = --quick ]; then
  check_style_and_types
  shift
  "${tests[@]}" -m quick "$@"
else
  pytest "$@"
fi
