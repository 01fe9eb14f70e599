"""The options that settle what a file leaves open. `read_table` describes each."""

import codecs
import re
import zoneinfo
from dataclasses import dataclass

from queuelib.errors import InputError


@dataclass(frozen=True)
class Options:
    """A checked set of options, each None if the file itself is to decide."""

    dayfirst: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    timezone: str | None = None
    delimiter: str | None = None
    header_row: int | None = None

    def __post_init__(self) -> None:
        if self.dayfirst not in (None, True, False):
            raise InputError(f"dayfirst must be True or False, not {self.dayfirst!r}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}")
        mark, row, zone = self.delimiter, self.header_row, self.timezone
        if mark is not None and not re.fullmatch(r"[\t !#-/:-@\\^_|~]|tab|\\t", str(mark)):
            raise InputError(f"delimiter must be one mark, such as ';', or 'tab', not {mark!r}")
        if row is not None and not (isinstance(row, int) and row >= 1):
            raise InputError(f"header_row counts rows from 1, so it cannot be {row!r}")
        if zone is not None and zone not in zoneinfo.available_timezones():
            raise InputError(f"timezone {zone!r} is unknown; use a name such as 'Europe/Paris'")
        try:
            b"text".decode(codecs.lookup(self.encoding or "utf-8").name, "replace")
        except (LookupError, TypeError):
            raise InputError(
                f"encoding {self.encoding!r} is unknown; try 'utf-8' or 'cp1252'"
            ) from None
