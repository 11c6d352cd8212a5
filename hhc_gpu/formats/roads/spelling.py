"""Keys under which the spellings of one street, house number, postcode or town are equal.

A match of keys is taken without asking, so nothing here may make two real names alike.
"""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

# The vowel signs of South Asian scripts are parts of words, though `\w` leaves them out.
_WORD = re.compile(r"\d+|(?:[^\W\d_]|(?!\d)[\u0900-\u109f])+")
_NUMBER_SIGN = re.compile(r"\b(?:nr|no|n°|nº)\.? ?(?=\d)")
_WITHOUT_MARKS = str.maketrans({"ø": "o", "æ": "ae", "œ": "oe", "ł": "l", "đ": "d", "\u0131": "i"})
_SPELT_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})
# Each group is one word, and its first spelling stands for it.
_SAME_WORDS = (
    "st street saint sankt sint, ste sainte, dr drive doctor doktor docteur, prof professor, "
    "rd road, av ave avenue avenida avda, ln lane, cl close, ct court, cres crescent, "
    "gdns gardens, sq square, ter terr terrace, pl place plaza, gr grove, pk park, mt mount, "
    "bd blvd boulevard, hwy highway, pkwy parkway, cir circle, ch chem chemin, rte route, "
    "imp impasse, fg faubourg, pza piazza, cso corso, vle viale, ctra carretera, "
    "n north, s south, e east, w west, bgm buergermeister burgermeister, pfr pfarrer"
)
_SHORT = {word: group.split()[0] for group in _SAME_WORDS.split(",") for word in group.split()}
# Endings that are written apart or joined, in full or cut short.
_ENDINGS = {"strasse": "str", "straat": "str", "platz": "pl"}
# One letter is an abbreviation only with its full stop, at the end of the name.
_CUT_ENDING = re.compile(r"(?<=[^\W\d]{2})[ -]?([gw])\.(?=\s*(?:\d|,|$))")
_CONNECTING = frozenset("am an auf bei dem den der im in ob on sur the upon vor".split())  # noqa: SIM905


def readings(text: str) -> list[list[str]]:
    """The words and numbers of the text: once with `ü` as `u`, and once as `ue` if it has any."""
    folded = _NUMBER_SIGN.sub("", unicodedata.normalize("NFKC", text).casefold())
    folded = _CUT_ENDING.sub(lambda cut: "gasse" if cut[1] == "g" else "weg", folded)
    spellings = dict.fromkeys(map(_without_marks, (folded, folded.translate(_SPELT_OUT))))
    return [_WORD.findall(spelling) for spelling in spellings]


def _without_marks(text: str) -> str:
    if text.isascii():
        return text
    letters = unicodedata.normalize("NFD", text.translate(_WITHOUT_MARKS))
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))


def street_key(words: Sequence[str]) -> str:
    return "".join(map(_shortened, words))


def _shortened(word: str) -> str:
    for ending, short in _ENDINGS.items():
        if word.endswith(ending):
            return word.removesuffix(ending) + short
    return _SHORT.get(word, word)


@lru_cache(maxsize=4096)
def street_keys(name: str) -> frozenset[str]:
    return frozenset(map(street_key, readings(name))) - {""}


def number_key(words: Sequence[str]) -> str:
    """`12 A` is `12a`, and `2 - 6` is `2-6`."""
    return re.sub(r"(?<=\D)-|-(?=\D)", "", "-".join(words))


@lru_cache(maxsize=4096)
def number_keys(number: str) -> frozenset[str]:
    """A house that is mapped as `8;10` is also 8, and 10."""
    return frozenset(number_key(readings(n)[0]) for n in [number, *re.split("[;,]", number)]) - {""}


@lru_cache(maxsize=4096)
def postcode_key(postcode: str) -> str:
    """Without a country's letters, as in `FL-9490`, or the zeros that a spreadsheet drops."""
    bare = re.sub(r"^[a-zA-Z]{1,2} ?-(?=\d{4})", "", postcode.strip())
    return "".join(readings(bare)[0]).lstrip("0")


def town_key(words: Sequence[str]) -> str:
    """`Lauf an der Pegnitz`, `Lauf a.d. Pegnitz` and `Lauf (Pegnitz)` are alike."""
    kept = [word for at, word in enumerate(words) if at == 0 or not _is_connecting(word)]
    return street_key(kept)


@lru_cache(maxsize=4096)
def town_keys(name: str) -> frozenset[str]:
    """A mapped town also answers to its name without the addition: `Lauf`."""
    keys = set(map(town_key, readings(name)))
    for words in readings(re.split("[(/,]", name)[0]):
        end = next((at for at, word in enumerate(words) if at and _is_connecting(word)), None)
        keys.add(town_key(words[:end]))
    return frozenset(keys) - {""}


def _is_connecting(word: str) -> bool:
    return word in _CONNECTING or (len(word) == 1 and word.isalpha())
