#!/usr/bin/env bash
# Rebuild every table, figure and verdict. Arguments go to `queuelib reproduce`: try --help.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/tools/environment.sh"
set_up dask
# Results go into the checkout, unless a later --out says otherwise.
[ "$(pwd)" = "$root" ] || set -- --out "$root" "$@"
exec "$bin/queuelib" reproduce "$@"
