#!/usr/bin/env bash
# Run every check: style, types, tests, doctests, and each notebook against its stored outputs.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/tools/environment.sh"
set_up test
cd "$root"
export PATH="$bin:$PATH" OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1

ruff check .
ruff format --check .
mypy
pytest -q -n auto --maxprocesses 4 --dist loadfile
pytest -q -n 2 --dist loadscope --nbval --nbval-current-env --nbval-cell-timeout 1800 \
  --ignore-glob '*.py' notebooks
