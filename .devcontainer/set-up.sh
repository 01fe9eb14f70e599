#!/usr/bin/env bash
# Make the .venv that test.sh and reproduce.sh use, so that notebooks have a kernel from the start.
# The checkout is shared with the host: a .venv made there cannot run here, and is replaced.
set -euo pipefail
# shellcheck source=tools/environment.sh
source "$(dirname "${BASH_SOURCE[0]}")/../tools/environment.sh"
set_up test
