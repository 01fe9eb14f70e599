"""Publish the last run of ./reproduce.sh, as the reference for `queuelib compare` and for nbval."""

import sys

from queuelib.errors import InputError
from queuelib.runner.published import publish

try:
    publish()
except InputError as refusal:
    sys.exit(str(refusal))
