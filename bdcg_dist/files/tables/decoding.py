"""Find the encoding of text files."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Sequence

from bdcg_dist._errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_LATIN_PAGES = ("cp1252", "cp1250", "cp1254", "cp1257", "cp850", "mac_roman")
_EAST_ASIAN = ("gbk", "cp932", "cp949", "cp950")
_OTHER_PAGES = ("cp1251", *_EAST_ASIAN, "cp1253", "cp1255", "cp1256", "cp874")
_SAMPLE = 2_000
"""How many distinct cells with foreign letters are enough to tell a code page by."""


def unicode_encoding(data: bytes) -> str | None:
    """The form of Unicode that the bytes are in, or None if they are in some code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_encoding(data)
    try:
        data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding == "utf-8" and not _mostly_utf8(data):
            return None
        row = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"row {row} has bytes that are not {encoding.removesuffix('-sig').upper()}, unlike the rest of the file. "
            "Type that row's text again and save the file as CSV UTF-8"
        ) from None
    return encoding


def foreign_cells(text: str) -> list[str]:
    """The distinct cells that hold more than ASCII, roughly split."""
    if text.isascii():
        return []
    cells = dict.fromkeys(cell.strip(" ") for cell in re.split(r'[,;\t\r\n"]', text) if not cell.isascii())
    return list(cells)


def guess_code_page(files: Sequence[bytes], known: Iterable[str]) -> str:
    """The likeliest code page of files saved on one computer. Best is one that gives ids known from elsewhere."""
    raw = [cell for data in files for cell in foreign_cells(data.decode("latin-1"))[:_SAMPLE]]
    sample = "\n".join(raw).encode("latin-1")
    readings = {page: text for page in (*_LATIN_PAGES, *_OTHER_PAGES) if (text := _decoded(sample, page)) is not None}
    wanted = {unicodedata.normalize("NFC", cell) for cell in known}
    matches = {page: len(wanted.intersection(text.split("\n"))) for page, text in readings.items()}
    if any(matches.values()):
        return max(matches, key=matches.__getitem__)
    if 2 * sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample))) <= len(re.findall(rb"[\x80-\xff]", sample)):
        return min((page for page in _LATIN_PAGES if page in readings), key=lambda page: _oddities(readings[page]))

    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=[page for page in readings if page not in ("cp850", "mac_roman")]).best()
    if (best is None or best.encoding in _EAST_ASIAN) and _looks_cyrillic(readings.get("cp1251")):
        return "cp1251"
    return best.encoding if best else next(iter(readings))


def _unmarked_encoding(data: bytes) -> str:
    """UTF-16 shows by the zero in every other byte."""
    head = data[:200]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) <= len(head) // 4:
        return "utf-8"
    return "utf-16-le" if odd > even else "utf-16-be"


def _mostly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken >= 2 * broken


def _decoded(data: bytes, page: str) -> str | None:
    try:
        return data.decode(page)
    except UnicodeDecodeError:
        return None


def _looks_cyrillic(text: str | None) -> bool:
    """A few Cyrillic words also pass for East Asian text, but the reverse gives signs and jumbled case."""
    words = re.findall(r"[^\x00-\x7f]+", text or "")
    return bool(words) and all(word.isalpha() and (word.isupper() or word[1:] == word[1:].lower()) for word in words)


def _oddities(text: str) -> int:
    """Signs, and capitals, that follow a small letter where an accented one would be expected."""
    following = re.findall(r"(?<=[a-z])[^\x00-\x7f\xa0’–®™]", text)  # noqa: RUF001
    return sum(not letter.islower() for letter in following)
