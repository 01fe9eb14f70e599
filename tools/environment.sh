# shellcheck shell=bash
# Sourced by reproduce.sh and test.sh: keeps .venv in step with the pins and the interpreter.
# It must also run in Git Bash on Windows, and in the bash 3.2 that comes with macOS.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv="$root/.venv"

# Set `bin` to the folder of .venv's programs. The interpreter that made .venv chose it, so look
# and do not ask the shell which system this is. Git Bash adds ".exe" to a program's name itself.
locate_bin() {
  if [ -d "$venv/Scripts" ]; then
    bin="$venv/Scripts"
  else
    bin="$venv/bin"
  fi
}
locate_bin

# identify PROGRAM: print which Python it is. Fail if it is absent or too old, or if it is only the
# Microsoft Store's stub, which is on the PATH as python and python3 but runs nothing.
identify() {
  # One line, because a launcher that is a batch file cuts an argument at its first line break.
  local script='import os, sys; sys.version_info >= (3, 11) or sys.exit(1)'
  script+='; print(os.path.realpath(sys.base_prefix), sys.version)'
  local identity
  # Windows writes to a pipe in a code page that may lack letters of the path, and ends with CRLF.
  identity=$(PYTHONIOENCODING=utf-8 "$1" -c "$script" 2>/dev/null) || return 1
  identity=${identity%$'\r'}
  [ -n "$identity" ] && printf '%s\n' "$identity"
}

# Print the interpreter to use: the one named, else that of a finished .venv, else one on the PATH.
find_python() {
  local candidate
  # By default, the Windows installer puts only its launcher, py, on the PATH.
  local candidates=(python3 python3.14 python3.13 python3.12 python3.11 python py)
  local problem="Python 3.11 or later is needed: install it, or name it in PYTHON."
  if [ -n "${PYTHON:-}" ]; then
    candidates=("$PYTHON")
    problem="PYTHON is '$PYTHON', which does not run or is older than Python 3.11."
  elif ls "$venv"/installed-* >/dev/null 2>&1; then
    candidates=("$bin/python" "${candidates[@]}")
  fi
  for candidate in "${candidates[@]}"; do
    if identify "$candidate" >/dev/null; then
      printf '%s\n' "$candidate"
      return
    fi
  done
  echo "$problem" >&2
  return 1
}

# make_venv PYTHON: make .venv anew, unless it works and belongs to that interpreter.
make_venv() {
  if [ "$(identify "$bin/python")" = "$(identify "$1")" ]; then
    "$bin/python" -m pip --version >/dev/null 2>&1 && return
  fi
  "$1" -m venv --clear "$venv"
  locate_bin
}

pip_install() {
  (cd "$root" && "$bin/python" -m pip install --quiet "$@")
}

# install_packages EXTRA: install the pinned versions if they all have wheels, and others if not.
install_packages() {
  echo "Installing the pinned packages into .venv (a few minutes, once) ..." >&2
  if pip_install --only-binary :all: -c constraints.txt -e ".[$1]"; then
    rm -f "$venv/unpinned"
  else
    echo "The pinned versions could not be installed as wheels. Trying unpinned ones ..." >&2
    pip_install --prefer-binary -e ".[$1]"
    touch "$venv/unpinned"
  fi
}

# set_up EXTRA: install the project with that extra, unless that is done already.
set_up() {
  local stamp="$venv/installed-$1"
  local lists=("$root/pyproject.toml" "$root/constraints.txt")
  local python wanted
  python=$(find_python)
  wanted=$({ echo "$root"; identify "$python"; cat "${lists[@]}"; } | cksum)
  if [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ]; then
    make_venv "$python"
    rm -f "$stamp"
    install_packages "$1"
    echo "$wanted" >"$stamp"
  fi
  if [ -e "$venv/unpinned" ]; then
    echo "Note: .venv holds unpinned versions, so last digits and figures may differ from the" \
      "committed ones. Delete .venv to try the pins again." >&2
  fi
}
