"""Compare names and ids as people type them."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from bdcg_dist.files.tables.faults import quoted

TOTALS = {
    "total",
    "totals",
    "grandtotal",
    "sum",
    "summe",
    "gesamt",
    "totaal",
    "totale",
    "summa",
    "yhteensa",
    "subtotal",
    "subtotals",
    "zwischensumme",
    "gesamtsumme",
    "ergebnis",
    "gesamtergebnis",
    "teilergebnis",
    "result",
}
"""What a row or column of totals is called, folded."""
_INVISIBLE = "\0\x1a\u200b\u200e\u200f\u2060\ufeff"
_FOREIGN = re.compile(r"[^\x00-\x7f]+")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[a-z]{2})(?=[A-Z])")
_EDGES = re.compile(rf"^[\s{_INVISIBLE}]+|(?<![\s{_INVISIBLE}])[\s{_INVISIBLE}]+\Z")


def trim(text: str) -> str:
    """Text without spaces or invisible padding at its ends, and with accents, spaces and line breaks in one form."""
    if text.isascii() and text.isprintable():
        return text.strip()
    return unicodedata.normalize("NFC", _EDGES.sub("", text)).replace("\r\n", "\n").replace("\xa0", " ")


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """A name's letters and digits, without case or accents."""
    return "".join(letter for letter in unicodedata.normalize("NFKD", name).casefold() if letter.isalnum())


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """Folded. `RequestedShipDate` is three words, and a percent sign is one."""
    spaced = _CAMEL.sub(" ", unicodedata.normalize("NFC", name[:100])).replace("%", " percent ")
    return tuple(fold(word) for word in re.split(r"[\W_]+", spaced) if word)


class Phrase(NamedTuple):
    """Names that have a word of each set in `needs`, in any order, and no other word but those of `allows`."""

    needs: tuple[frozenset[str], ...]
    allows: frozenset[str]

    def fits(self, name: str) -> bool:
        parts = words(name)
        return self.allows.issuperset(parts) and not any(need.isdisjoint(parts) for need in self.needs)


def phrase(*needs: str, also: str = "") -> Phrase:
    """From folded words with spaces between them."""
    return Phrase(tuple(frozenset(need.split()) for need in needs), frozenset(" ".join((*needs, also)).split()))


def has_word(name: str, among: str) -> bool:
    return not set(among.split()).isdisjoint(words(name))


def similar_name(name: str, known: Iterable[str]) -> str | None:
    """The table or column that an unknown name may have been meant for."""
    folded, by_fold = fold(name), {fold(candidate): candidate for candidate in known}
    close = difflib.get_close_matches(folded, by_fold, n=1, cutoff=0.75)
    close += [other for other in by_fold if len(folded) >= 4 and (folded in other or other in folded)]
    return by_fold[close[0]] if close else None


class Suggester:
    """Finds the known id nearest to an unknown one."""

    def __init__(self, known: Iterable[str]) -> None:
        self._known = list(known)
        self._by_outline = {_outline(text): text for text in reversed(self._known)}

    def twin(self, text: str) -> str | None:
        """A known id that differs only in case, spacing, accents, leading zeros or a final `.0`."""
        return self._by_outline.get(_outline(text))

    def hint(self, text: str) -> str:
        """The end of a message about an unknown id."""
        twin = self.twin(text)
        if twin is not None and text.isdigit() and twin.lstrip("0") == text.lstrip("0") and len(twin) > len(text):
            return f". Did you mean {quoted(twin)}? A spreadsheet drops leading zeros unless the column is text"
        if re.fullmatch(r"\d([.,]\d+)?E\+\d+", text):
            return ". A spreadsheet rounds long numbers like this unless the column is text"
        close = (
            twin
            or self._same_but_for_accents(text)
            or next(iter(difflib.get_close_matches(text[:100], self._shortlist(text), 1, 0.5)), "")
        )
        encoding = (
            "" if (text + close).isascii() else " If a file's encoding was guessed wrongly, set instance.encoding"
        )
        return f". Did you mean {quoted(close)}?{encoding}" if close else encoding and f".{encoding}"

    def _same_but_for_accents(self, text: str) -> str | None:
        if text.isascii():
            return None
        rest = _FOREIGN.sub("?", text)
        return next((other for other in self._known if _FOREIGN.sub("?", other) == rest), None)

    def _shortlist(self, text: str, size: int = 200) -> list[str]:
        """The ids that share most pairs of letters with the text; comparing all of them in full is too slow."""
        pairs = {text[at : at + 2] for at in range(min(len(text), 100) - 1)}
        return sorted(self._known, key=lambda other: -sum(pair in other for pair in pairs))[:size]


def _outline(text: str) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)", "", fold(text.removesuffix(".0"))) or text
