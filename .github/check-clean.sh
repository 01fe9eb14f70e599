#!/usr/bin/env bash
# Fail, and show why, if a run has changed a tracked file or left a new one that git would list.
set -euo pipefail
changes=$(git status --porcelain)
if [ -n "$changes" ]; then
  echo "The run changed the checkout:"
  echo "$changes"
  git --no-pager diff
  exit 1
fi
