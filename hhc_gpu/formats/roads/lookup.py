"""From a typed address to its house, or to candidates for a person to choose from."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, groupby
from typing import Literal, NamedTuple

from hhc_gpu.formats.roads import spelling
from hhc_gpu.formats.roads.address_index import AddressIndex, House
from hhc_gpu.formats.roads.geometry import Point, metres, most_central

SAME_HOUSE = 50  # Metres. A building, its entrances and its shops may all carry the address.
SAME_STREET = 1000  # Metres between candidates that are worth telling apart by street alone.
MOST_CANDIDATES = 9
MOST_WORDS = 24
LEAST_LIKENESS = 75  # Per cent, of a street's name to the one that was typed.
# A part between commas that says where in the house, and nothing about where the house is.
_INDOORS = re.compile(
    r"(flat|apt|apartment|unit|room|whg|wohnung|top)\.? ?\d+\w?|c/o \D+|[ed]g|"
    r"(\d+(\.|st|nd|rd|th)?|ground|first|second) ?(og|floor|stock|etage)",
    re.IGNORECASE,
)
Words = list[str]


class Address(NamedTuple):
    """As it was typed. `street` may hold the number, the postcode and the town too."""

    street: str
    postcode: str
    town: str

    def __str__(self) -> str:
        return ", ".join(filter(None, [self.street, f"{self.postcode} {self.town}".strip()]))


class Candidate(NamedTuple):
    label: str
    point: Point


@dataclass(frozen=True)
class Match:
    """Unless it is `doubtful`, its one candidate is taken."""

    kind: Literal["exact", "postcode", "doubtful"]
    candidates: list[Candidate]
    doubt: str = ""


class _Locality(NamedTuple):
    """The keys of every postcode and every town that an address names."""

    postcodes: frozenset[str]
    towns: frozenset[str]


def look_up(index: AddressIndex, address: Address) -> Match:
    parts = re.split(r"[,\n]", address.street)
    text = ",".join(part for part in parts if not _INDOORS.fullmatch(part.strip()))
    towns = [spelling.town_key(words) for words in spelling.readings(address.town)]
    stated = _Locality(
        frozenset({spelling.postcode_key(address.postcode)} - {""}),
        frozenset({next(filter(index.is_town, towns), towns[0])} - {""}),
    )
    readings = spelling.readings(text)
    if len(readings[0]) > MOST_WORDS:
        return Match("doubtful", [], "it is too long for an address")
    numbered: list[House] = []  # Street and number are right, whatever else is.
    agreeing: list[House] = []
    for words in readings:
        for houses, rest in _numbered_houses(index, words):
            numbered += houses
            if locality := _with_rest(index, stated, rest):
                agreeing += [house for house in houses if _is_in(index, house, locality)]
    if agreeing:
        centre = most_central([house.point for house in agreeing])
        if all(metres(house.point, centre) <= SAME_HOUSE for house in agreeing):
            return Match("exact", _candidates(index, [h for h in agreeing if h.point == centre]))
        return Match("doubtful", _candidates(index, agreeing), "several houses have this address")
    for words in readings:
        if locality := _with_rest(index, stated, words):
            return _without_street(index, locality)
    return _near_match(index, text, stated, numbered)


def _numbered_houses(index: AddressIndex, words: Words) -> Iterator[tuple[list[House], Words]]:
    """Each way to read the words as a street with its number on either side, and what is left."""
    for start, end in combinations(range(len(words) + 1), 2):
        houses = index.houses(spelling.street_key(words[start:end]))
        after = [
            (words[end:to], words[:start] + words[to:]) for to in range(end + 1, len(words) + 1)
        ]
        before = [(words[at:start], words[:at] + words[end:]) for at in range(start)]
        for number, rest in after + before if houses else ():
            key = spelling.number_key(number)
            if found := [house for house in houses if key in spelling.number_keys(house.number)]:
                yield found, rest


def _with_rest(index: AddressIndex, stated: _Locality, rest: Words) -> _Locality | None:
    """None unless the words are a known postcode, a known town, both or nothing."""
    for cut in range(len(rest) + 1):
        for code, name in ((rest[:cut], rest[cut:]), (rest[cut:], rest[:cut])):
            postcode, town = spelling.postcode_key("".join(code)), spelling.town_key(name)
            if (not code or index.is_postcode(postcode)) and (not name or index.is_town(town)):
                return _Locality(
                    (stated.postcodes | {postcode}) - {""}, (stated.towns | {town}) - {""}
                )
    return None


def _is_in(index: AddressIndex, house: House, locality: _Locality) -> bool:
    """Nothing speaks against it and, if a postcode or town is named, something speaks for it."""
    postcode = spelling.postcode_key(house.postcode)
    answers = [postcode == named if postcode else None for named in locality.postcodes]
    answers += [_is_in_town(index, house, town) for town in locality.towns]
    return not answers or (True in answers and False not in answers)


def _is_in_town(index: AddressIndex, house: House, town: str) -> bool | None:
    if town in spelling.town_keys(house.town):
        return True
    if (inside := index.lies_in(house.point, town)) is not None:
        return inside
    if house.town:
        return False
    nearest = index.nearest_town(house.point)
    return town in spelling.town_keys(nearest) if nearest else None


def _without_street(index: AddressIndex, locality: _Locality) -> Match:
    found = _centres(index, locality)
    if len(locality.postcodes) == 1 and all(map(index.is_postcode, locality.postcodes)):
        return Match("postcode", found[:1])
    return Match("doubtful", found, "it names no street, and no postcode that the map has")


def _centres(index: AddressIndex, locality: _Locality) -> list[Candidate]:
    """Of its postcodes, and then of its towns."""
    postcodes = [code for code in sorted(locality.postcodes) if index.is_postcode(code)]
    centres = [("the postcode", index.postcode_centre(code)) for code in postcodes]
    centres += [centre for town in sorted(locality.towns) for centre in index.town_centres(town)]
    return [Candidate(f"the centre of {name}", point) for name, point in centres]


def _near_match(index: AddressIndex, text: str, stated: _Locality, numbered: list[House]) -> Match:
    """Houses in the named town come first: on the likest street, and with the nearest number."""
    from rapidfuzz import fuzz, process

    likeness: dict[str, float] = {}
    towns = set(stated.towns)
    for part in text.split(","):
        for words in spelling.readings(part):
            for name in (list(run) for digits, run in groupby(words, str.isdigit) if not digits):
                name = name[1:] if len(name[0]) == 1 else name  # The letter of a house number.
                if index.is_town(town := spelling.town_key(name)):
                    towns.add(town)
                    continue
                like = process.extract(
                    spelling.street_key(name),
                    index.street_keys,
                    scorer=fuzz.ratio,
                    score_cutoff=LEAST_LIKENESS,
                )
                likeness |= {key: max(score, likeness.get(key, 0)) for key, score, _ in like}
    locality = _Locality(stated.postcodes, frozenset(towns))
    wanted = _leading_number(text)
    ranked = [((not _is_in(index, h, locality), -100.0, -1), h) for h in numbered]
    for key, score in likeness.items():
        for house in index.houses(key):
            gap = abs(_leading_number(house.number) - wanted) if house.number else 10**6
            # With no number typed, the street itself is the best guess.
            rank = not _is_in(index, house, locality), -score, gap if wanted else -gap
            ranked.append((rank, house))
    chosen: list[House] = []
    ranked.sort()
    if ranked and ranked[0][0][:2] == (False, -100):  # The very street, in the very town.
        ranked = [(rank, house) for rank, house in ranked if rank[1] == -100]
    for _, house in ranked:
        near = [
            c
            for c in chosen
            if c.street == house.street and metres(c.point, house.point) < SAME_STREET
        ]
        if len(near) < (2 if house.number and wanted else 1) and house not in chosen:
            chosen.append(house)
        if len(chosen) == MOST_CANDIDATES // 2:
            break
    if numbered:
        doubt = "the map has this street and number, but cannot confirm the rest of the address"
    elif 100 in likeness.values():
        doubt = f"the map has the street, but {'not this' if wanted else 'there is no'} number"
    else:
        doubt = "the map has no such street"
    return Match("doubtful", _candidates(index, chosen) or _centres(index, locality), doubt)


def _leading_number(text: str) -> int:
    return int(found[0]) if (found := re.search("[0-9]{1,6}", text)) else 0


def _candidates(index: AddressIndex, houses: list[House]) -> list[Candidate]:
    found: list[Candidate] = []
    for house in houses:
        street = f"{house.street} {house.number or '(the street)'}"
        near = "" if house.town else index.nearest_town(house.point)
        label = str(Address(street, house.postcode, f"near {near}" if near else house.town))
        if all(c.label != label or metres(c.point, house.point) > SAME_HOUSE / 2 for c in found):
            found.append(Candidate(label, house.point))
        if len(found) == MOST_CANDIDATES:
            break
    return found
