# Sourced by reproduce.sh and test.sh: makes .venv from the pinned versions, when they have changed.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
bin="$root/.venv/bin"

find_python() {
  for candidate in ${PYTHON:+"$PYTHON"} python3 python3.13 python3.12 python3.11 python; do
    if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      echo "$candidate"
      return
    fi
  done
  echo "Python 3.11 or later is needed: install it, or name it in PYTHON." >&2
  return 1
}

# set_up EXTRA: install the project with that extra.
set_up() {
  local stamp="$root/.venv/installed-$1" wanted python
  wanted=$(cat "$root/pyproject.toml" "$root/constraints.txt" - <<<"$root" | cksum)
  [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ] && return
  echo "Installing the pinned packages into .venv (a few minutes, once) ..." >&2
  if ! "$bin/python" -m pip --version >/dev/null 2>&1; then
    python=$(find_python)
    "$python" -m venv --clear "$root/.venv"
  fi
  (cd "$root" && "$bin/python" -m pip install --quiet -c constraints.txt -e ".[$1]")
  echo "$wanted" >"$stamp"
}
