"""Turn the bytes of a text file into text."""

import codecs
import math
import re
import unicodedata
import warnings
from contextlib import suppress
from itertools import islice

from queuelib.errors import InputError
from queuelib.toolkit.reading.cells import quoted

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
# Each East Asian standard keeps its everyday characters together: their codes, and their number.
_EVERYDAY = {
    "cp932": (rb"[\x81-\x83\x88-\x98].", 3300),
    "gb18030": (rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]", 3900),
    "cp949": (rb"[\xa1\xa3\xb0-\xc8][\xa1-\xfe]", 1400),
    "cp950": (rb"[\xa1\xa4-\xc6].", 5600),
}
# Korean syllables that are seldom written: a rare vowel, a rare ending, or a tense start and any.
_RARE_SYLLABLE = re.compile(
    "[\u1164\u116b\u1170]|[\u11a9\u11aa\u11ac-\u11ae\u11b0-\u11b6\u11b9-\u11bb\u11bd-\u11c2]"
    "|[\u1101\u1104\u1108\u110a\u110d]..|[\u1163\u1168\u116c\u1171\u1174]."
)
_LATIN = ["cp1252", "cp1250", "cp1254", "cp1257", "mac_roman", "cp850"]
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
            raise InputError(
                f"{file}, row {row} is not {encoding} text; set encoding, or save it as UTF-8"
            ) from None
        text = _decode_code_page(raw, file)
    if "\0" in text:
        raise InputError(f"{file} is not text; save it as CSV or xlsx, or set encoding")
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
    ranked = sorted(filter(mess.__contains__, _CODE_PAGES), key=mess.__getitem__)
    if eastern := _east_asian(sample, ranked[0] if ranked else None):
        ranked.insert(0, eastern)
    for encoding in ranked:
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
    raise InputError(f"{file} is in no known encoding; set encoding, or save it as UTF-8")


def _east_asian(sample: bytes, favourite: str | None) -> str | None:
    """Choose the East Asian code page that makes a few words likeliest, if they are such words.

    Too short a text is equally tidy in all four, and in some alphabets.
    """
    texts = {}
    for encoding in _EVERYDAY:
        with suppress(UnicodeDecodeError):
            texts[encoding] = sample.decode(encoding)
    if not texts:
        return None
    best = min(texts, key=lambda code: sum(math.log(_odds(each, code)) for each in texts[code]))
    if favourite is None or favourite in _EVERYDAY:
        return best
    letters = [letter for letter in texts[best] if not letter.isascii()]
    everyday = all(_odds(letter, best) == _EVERYDAY[best][1] for letter in letters)
    whole_word = re.search(rb"[\x80-\xff].[\x80-\xff]", sample) and len(letters) > 1
    return best if everyday and whole_word and not _is_spelt(sample, favourite) else None


def _odds(letter: str, encoding: str) -> int:
    """Say about how many characters of ordinary text go by for each one that is `letter`."""
    code, (everyday, number) = letter.encode(encoding), _EVERYDAY[encoding]
    if len(code) == 1:
        return 200  # a plain letter, or a half-width katakana
    rare = _RARE_SYLLABLE.search(unicodedata.normalize("NFD", letter))
    return number if re.fullmatch(everyday, code, re.DOTALL) and not rare else 30 * number


def _is_spelt(sample: bytes, encoding: str) -> bool:
    """Say whether an alphabet gives words: letters alone, with no capital after a small one."""
    words = re.findall(r"[^\0-@]+", sample.decode(encoding, "replace"))
    if encoding in _LATIN and not re.search("[A-Za-z]", "".join(words)):
        return False
    return all(word.isalpha() and (word[1:].islower() or word == word.upper()) for word in words)
