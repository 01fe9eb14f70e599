#!/usr/bin/env bash
# Run a command as on an x86-64 processor with neither AVX2 nor FMA, and with two BLAS threads.
# NumPy, numba and glibc then round differently. So does OpenBLAS, unless its kernel is set already.
set -euo pipefail
export NPY_DISABLE_CPU_FEATURES="X86_V3 X86_V4 AVX512_ICL AVX512_SPR"
export NUMBA_CPU_NAME=sandybridge
export NUMBA_CPU_FEATURES=
export GLIBC_TUNABLES=glibc.cpu.hwcaps=-FMA,-AVX2
export OPENBLAS_CORETYPE="${OPENBLAS_CORETYPE:-Sandybridge}"
export OPENBLAS_NUM_THREADS=2
exec "$@"
