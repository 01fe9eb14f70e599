"""Turn the bytes of a CSV or TSV file into a grid of cells."""

import codecs
import csv
import io
import re
import unicodedata
import warnings
from itertools import islice

import pandas as pd

from queuelib.reading.cells import quoted
from queuelib.reading.layout import SAMPLE_ROWS, Splitting, find_header, is_value
from queuelib.reading.limits import check_grid

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# In order of preference, since a few words often fit several equally well.
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp1255", "cp1256"]
_CODE_PAGES += ["cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850"]
_LATIN = ["cp1252", "cp1250", "cp1254", "cp1257", "mac_roman", "cp850"]
_NO_DELIMITER = "\x1f"
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")


def decode(raw: bytes, file: str, encoding: str | None) -> str:
    """Decode by `encoding`, a byte-order mark, as UTF-8, or, aloud, by the likeliest code page."""
    encoding = encoding or _evident_encoding(raw)
    if encoding is None and b"\0" in raw:
        encoding = "latin-1"  # no code page is worth seeking: it is refused below
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        # Other accents in sound UTF-8 show a damaged file, not a code page.
        sound = len(raw.decode("utf-8", "ignore")) - len(raw.decode("ascii", "ignore"))
        if encoding is not None or sound > raw.decode("utf-8", "replace").count("\ufffd"):
            encoding = encoding or "utf-8"
            row = raw[: error.start].decode(encoding, "replace").count("\n") + 1
            raise ValueError(
                f"{file}, row {row} is not {encoding} text; set encoding, or save it as UTF-8"
            ) from None
        text = _decode_code_page(raw, file)
    if "\0" in text:
        raise ValueError(f"{file} is not text; save it as CSV or xlsx, or set encoding")
    text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _evident_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    even, odd = raw[:4000:2].count(0), raw[1:4000:2].count(0)
    if abs(even - odd) > len(raw[:4000]) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_code_page(raw: bytes, file: str) -> str:
    from charset_normalizer import from_bytes

    # Digits say nothing of the language, and would drown the few words that do.
    foreign = (line for line in raw.splitlines() if not line.isascii())
    cells = re.split(rb'[,;\t"]', b",".join(islice(foreign, 2000)))
    sample = b" ".join(dict.fromkeys(cell for cell in cells if not cell.isascii()))
    mess = {
        encoding: match.chaos
        for match in from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=1.0)
        for encoding in match.could_be_from_charset
    }
    # Symbols alone, or a stray accent, look messy in every Latin code page.
    if not re.search(rb"[\xc0-\xff]{3}|[\x80-\xff]{4}|[a-z][\x80-\x91\x98-\x9f\xb3\xb9]", sample):
        mess["cp1252"] = 0.0
    # Whole words with no plain letter are in another script, however tidy they look as accents.
    if re.search(rb"[\xc0-\xff]{5}", sample):
        mess |= {latin: 1.0 for latin in _LATIN if latin in mess}
    for encoding in sorted(filter(mess.__contains__, _CODE_PAGES), key=mess.__getitem__):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        warnings.warn(
            f"{file} is not UTF-8 and was read as {encoding}, giving "
            f"{quoted(sample.decode(encoding, 'replace'))}; set encoding if that looks wrong",
            stacklevel=2,
        )
        return text
    raise ValueError(f"{file} is in no known encoding; set encoding, or save it as UTF-8")


def _top_rows(text: str, delimiter: str) -> list[list[str]]:
    lines = io.StringIO(text[:100_000].lstrip("\n"))
    rows = islice(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), SAMPLE_ROWS)
    return [[cell.strip() for cell in row] or [""] for row in rows]


def _find_delimiter(text: str) -> str:
    """Choose the delimiter that splits the names and leaves most digits in whole values."""
    scores = {}
    for delimiter in _NO_DELIMITER + "\t;|,":
        rows = _top_rows(text, delimiter)
        header = find_header(rows)
        names = 0 if header is None else len(rows[header])
        values = "".join(cell for row in rows for cell in row if is_value(cell))
        regular = sum(len(row) == names > 1 for row in rows)
        digits = sum(map(str.isdigit, values))
        scores[delimiter] = (digits > 0 and names > 1, digits, regular)
    return max(scores, key=scores.__getitem__)


def split(text: str, file: str, delimiter: str | None) -> tuple[pd.DataFrame, Splitting]:
    """Split text into a grid of stripped cells, and say how it was split."""
    delimiter = "\t" if delimiter in ("tab", r"\t") else delimiter
    if declared := re.match(r'"?sep=([,;|\t])"?\n', text):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    check_grid(file, rows=text.count("\n"), columns=1)
    delimiter = delimiter or _find_delimiter(text)
    lines = text.split("\n")
    height, width = len(lines) - (lines[-1] == ""), 1 + max(line.count(delimiter) for line in lines)
    del lines
    check_grid(file, rows=height, columns=width)
    try:
        grid = pd.read_csv(
            io.BytesIO(f"{delimiter.join('x' * (width + 1))}\n{text}".encode()),  # sets the width
            sep=delimiter,
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        ).iloc[1:]
    except pd.errors.ParserError as error:
        place = re.search(r"(row|line) (\d+)", str(error))
        row = f", row {int(place[2]) - (place[1] == 'line')}" if place else ""
        raise ValueError(
            f"{file}{row}: a quotation mark is not closed; close or remove it"
        ) from None
    stripped = {i + 1: [cell.strip() for cell in grid[i].to_numpy()] for i in range(grid.shape[1])}
    grid = pd.DataFrame(stripped, index=grid.index, dtype=object)
    if len(grid) < height:
        _refuse_swallowed_rows(grid, file, delimiter)
    fewest = min((len(row) for row in _top_rows(text, delimiter) if any(row)), default=0)
    return grid, Splitting(delimiter, fewest)


def _refuse_swallowed_rows(grid: pd.DataFrame, file: str, delimiter: str) -> None:
    """Tell a cell of several lines from rows of data caught between two stray quotes."""
    delimiters = int((grid.to_numpy() != "").sum(axis=1).max()) - 1
    for _, column in grid.items():
        for row, cell in column[column.str.contains("\n", regex=False)].items():
            later = re.split(f"[\n{re.escape(delimiter)}]", cell.partition("\n")[2])
            if cell.count(delimiter) >= delimiters and any(map(is_value, later)):
                raise ValueError(
                    f"{file}, row {row}: a quotation mark runs on over the rows below; "
                    "close or remove it"
                )
