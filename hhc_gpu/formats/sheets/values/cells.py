"""Text, lists and numbers as people type them into a cell, and as they are written back."""

import datetime
import json
import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from difflib import get_close_matches

Cell = str | float | bool | datetime.date | datetime.time | datetime.timedelta | None

QUOTED = r'"(?:[^"\\]|\\.)*"'
LIST_SEPARATOR = r"[,;+&\n]"
NONE, ALL = "none", "all"
YES = frozenset({"yes", "y", "true", "1", "x", "ja", "oui", "si", "wahr", "vrai", "vero", "✓"})
NO = frozenset({"no", "n", "false", "0", "-", "nein", "non", "nee", "falsch", "faux", "falso"})
_INVISIBLE = "\ufeff\u200b\u200e\u200f"
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '\u2019])\d{3}(\1\d{3})*(?:(?!\1)[.,](\d+))?")


class CellError(ValueError):
    """What is wrong with one cell. Whoever catches it knows the place."""


def trim(text: str) -> str:
    return text.strip().strip(_INVISIBLE).strip()


def fold(text: str) -> str:
    """What is left of a name when letter case, stray spaces and Unicode form are set aside."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def keyword(text: str) -> str:
    """A header or a fixed word, without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", fold(text))


def nearest(text: str, known: Iterable[str], cutoff: float = 0.0) -> str | None:
    by_fold = {fold(name): name for name in known}
    found = get_close_matches(fold(text)[:80], by_fold, n=1, cutoff=cutoff)
    return by_fold[found[0]] if found else None


def plain(cell: Cell) -> str:
    """The cell as it would be typed."""
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    return "" if cell is None else str(cell)


def shown(cell: Cell) -> str:
    """The cell, short enough for a message."""
    text = plain(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def quote(text: str, in_list: bool = False) -> str:
    """Put text that would not be read back as it stands in double quotes, with JSON's escapes."""
    # Spreadsheet programs read `_x0041_` as an escape of their own.
    looks_escaped = re.search(r"(?i)_x[0-9a-f]{4}_|x005F_", text)
    risky = looks_escaped or not text.isprintable() or text != trim(text) or text[:1] in ("", '"')
    if in_list:
        risky = risky or re.search(rf'{LIST_SEPARATOR}|["|]', text) or fold(text) in (NONE, ALL)
    return force_quote(text) if risky else text


def force_quote(text: str) -> str:
    body = json.dumps(text, ensure_ascii=not text.isprintable())
    return re.sub(r"(?i)(x[0-9a-f]{4})_", r"\1\\u005f", body)


def unquote(text: str) -> str:
    if re.fullmatch(QUOTED, text):
        with suppress(ValueError):  # Also from a lone surrogate, which no file could hold.
            return str(json.loads(text)).encode().decode()
    return text


def split(text: str, separator: str = LIST_SEPARATOR) -> list[str]:
    """The items between separators that stand outside quotes, still quoted."""
    items, start = [], 0
    for match in re.finditer(rf"{QUOTED}|(?P<cut>{separator})", text, re.IGNORECASE):
        if match["cut"]:
            items.append(text[start : match.start()])
            start = match.end()
    return [item for item in map(trim, [*items, text[start:]]) if item]


def number(cell: Cell, decimal: str | None = None) -> float:
    """A number. With the file's `decimal` mark, 1,234 in the other mark is refused as ambiguous.

    Without it, the number is known to be small, so either mark is a decimal one.
    """
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        text = repr(cell)
    else:
        text = fold(plain(cell)).replace("\u2212", "-").rstrip("°")
    if grouped := _GROUPED.fullmatch(text) if isinstance(cell, str) else None:
        mark, more_groups, decimals = grouped.groups()
        if more_groups or decimals or mark not in ".,":
            text = text.replace(mark, "")
        elif decimal not in (None, mark):
            whole, part = text.replace(mark, ""), text.replace(mark, decimal or ".")
            raise CellError(f"{shown(cell)} could be {whole} or {part}; write one of those")
    text = text.replace(",", ".")
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise CellError(f"{shown(cell)} is not a number")
    return float(text)


def show_number(value: float) -> Cell:
    """Spreadsheets keep 15 digits of a number, so a longer one is written as text."""
    if float(f"{value:.15g}") != value:
        return repr(value)
    return int(value) if float(value).is_integer() and abs(value) < 1e15 else value


def whole(cell: Cell, decimal: str | None = None) -> int:
    value = number(cell, decimal)
    if not value.is_integer():
        raise CellError(f"{shown(cell)} is not a whole number")
    return int(value)


def yes_or_no(cell: Cell) -> bool:
    text = fold(plain(cell))
    if text not in YES | NO:
        raise CellError(f"{shown(cell)} is neither yes nor no")
    return text in YES
