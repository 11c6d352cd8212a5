"""Weekdays and months in European languages, restated in the English that `days` reads.

Their names come from the Unicode CLDR through Babel, which is loaded only for a word that is
not English.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from functools import cache, lru_cache

from hhc_gpu.formats.sheets.values.cells import QUOTED, CellError, fold, shown
from hhc_gpu.formats.sheets.values.days import MONTHS, WEEKDAY_NAMES, weekday_named

# By language, the everyday words that the CLDR lacks, after what they mean.
# fmt: off
_EVERYDAY = {
    "en": "Wed:weds;to:thru,through,till,until;daily:everyday,each day,all week,7 days,"
          "7 days a week;weekdays:weekday,workdays;:every,on,only",
    "de": "to:bis;and:und;or:oder;except:ausser,ohne,nicht;daily:taglich,tgl,jeden tag;"
          "weekdays:wochentags;weekend:wochenende;Sat:sonnabend;:am,jeden,von",
    "fr": "to:a,au;and:et;or:ou;except:sauf,hors;daily:tous les jours,quotidien,tlj;"
          "weekdays:en semaine;weekend:week-end;:du,le,les,tous les",
    "es": "to:a,al;and:y;or:o;except:excepto,salvo,menos;daily:diario,a diario,todos los dias;"
          "weekdays:entre semana;weekend:fin de semana,fines de semana;Wed:x;:de,el,los",
    "it": "to:a,al;and:e;or:o;except:tranne,escluso,eccetto;daily:tutti i giorni,ogni giorno,"
          "giornaliero;weekend:fine settimana;:da,dal,il,la,ogni",
    "pt": "to:a,ate;and:e;or:ou;except:exceto,excepto;daily:diario,diariamente,todos os dias;"
          "weekdays:dias uteis;weekend:fim de semana;:de",
    "nl": "to:t/m,tm,tot en met;and:en;or:of;except:behalve;daily:dagelijks,elke dag;"
          "weekdays:werkdagen,doordeweeks;:op,van,elke",
    "sv": "to:till;and:och;or:eller;except:utom;daily:dagligen,varje dag;weekdays:vardagar",
    "da": "to:til;and:og;or:eller;except:undtagen;daily:dagligt,hver dag;weekdays:hverdage",
    "nb": "to:til;and:og;or:eller;except:unntatt;daily:daglig,hver dag;weekdays:hverdager",
    "fi": "and:ja;except:paitsi;daily:paivittain;weekdays:arkisin",
    "pl": "and:i;except:oprocz;daily:codziennie;Mon:pn;Sat:sb;Sun:nd,ndz",
    "cs": "to:az;and:a;except:krome;daily:denne",
    "ro": "and:si;daily:zilnic",
    "hu": "and:es;daily:naponta",
    "el": "",
}
# fmt: on
_WITH_INITIALS = ("en", "es", "fr", "it")
_PLAIN_WORDS = r"to|and|or|except|not|but|excl|excluding|none|all|daily|weekdays|weekends?|day|week"
_WORD = r"[^\W\d_]+"
_KEPT = rf"{QUOTED}|every day|\d[\d:./-]*(?:t[\d:]+z?|st|nd|rd|th| ?[ap]m|h)?(?![a-z])"
_UNCLEAR = "?"


@lru_cache(4096)
def bare(text: str) -> str:
    """Folded, and without accents."""
    letters = unicodedata.normalize("NFD", fold(text))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


class DayWords:
    """Restates cells of days. `Do` is Thursday in German and Sunday in Spanish, so the `texts` of
    a whole workbook say which language is meant. The names of `periods` are left alone.
    """

    def __init__(self, texts: Iterable[str] = (), periods: Iterable[str] = ()) -> None:
        self._texts = set(texts)
        self._periods = {word for name in periods for word in re.findall(_WORD, bare(name))}
        self._votes: Counter[str] | None = None

    def in_english(self, text: str) -> str:
        """Text that is English already, or of no language, is given back as it is."""
        if self.is_english(text) or not (readings := self.readings(text)):
            return text
        votes = self._count_votes()
        most = max(votes[language] for language in readings)
        likely = {reading for language, reading in readings.items() if votes[language] == most}
        is_lone_letter = len(text) == 1 and not most
        if len(likely) > 1 or is_lone_letter or any(_UNCLEAR in reading for reading in likely):
            raise CellError(f"{shown(text)} could be several days; write their names in full")
        return likely.pop()

    def _count_votes(self) -> Counter[str]:
        if self._votes is None:
            telling = (text for text in self._texts if len(text) > 1)
            self._votes = Counter(name for text in telling for name in self.readings(text))
        return self._votes

    def is_english(self, text: str) -> bool:
        rest = re.sub(r"([a-z]{3,9})\.?[ -]\d\d?(?:st|nd|rd|th)?,?[ -]\d\d", _no_month, fold(text))
        rest = re.sub(r"\d(?:st|nd|rd|th|\.)?[ -]([a-z]{3,9})", _no_month, rest)
        return all(
            self._is_kept(word) or weekday_named(word) is not None
            for word in re.findall(_WORD, re.sub(_KEPT, " ", rest))
        )

    def _is_kept(self, word: str) -> bool:
        return bare(word) in self._periods or bool(re.fullmatch(_PLAIN_WORDS, word))

    def readings(self, text: str) -> dict[str, str]:
        """By each language that has all of its words."""
        text = re.sub(r"[- ]feiras?\b", "", bare(text.replace("\n", ";")))
        if marked := _marked_days(text):
            return {"en": ", ".join(marked)}
        if letters := re.fullmatch(r"(m)?(tu?)?(w)?(th?|r)?(f)?(sa?)?(su?)?", text):
            days = [name for name, got in zip(WEEKDAY_NAMES, letters.groups(), strict=True) if got]
            is_clear = not re.search(
                r"^m?t(?![uhwt])|(?<!s)(?<!sa)s$", text
            )  # T and S are two days.
            if len(days) > 1 and is_clear:
                return {"en": ", ".join(days)}
        found = {language: self._reading(text, language) for language in _EVERYDAY}
        known = {language: reading for language, reading in found.items() if reading}
        # After a number, `mar` is March and not Tuesday.
        dated = {name: text for name, text in known.items() if set(MONTHS) & set(text.split())}
        return dated or known

    def _reading(self, text: str, language: str) -> str | None:
        days, months = _days(language), _months(language)
        pieces, end = [], 0
        for found in _pieces(language).finditer(text):
            word = found[0].removesuffix(".")
            if found[2]:
                word = f" {found[1]} {months[found[2]]} {found[3] or ''}".rstrip()
            elif word in days and word not in self._periods:
                word = days[word]
            elif word[0].isdigit() or re.fullmatch(_KEPT, word) or self._is_kept(word):
                word = found[0]
            else:
                return None
            pieces += [text[end : found.start()], word]
            end = found.end()
        return " ".join("".join([*pieces, text[end:]]).split())


def _marked_days(text: str) -> list[str] | None:
    """`m-w-f--` has a place for each day, from Monday or from Sunday. None if that is unclear."""
    weeks = (WEEKDAY_NAMES, [WEEKDAY_NAMES[-1], *WEEKDAY_NAMES[:-1]]) if len(text) == 7 else ()
    readings = [
        [day for mark, day in zip(text, week, strict=True) if mark.isalpha()]
        for week in weeks
        if all(mark in f"-_.{day[0].lower()}" for mark, day in zip(text, week, strict=True))
    ]
    return readings[0] if len(readings) == 1 else None


def _no_month(found: re.Match[str]) -> str:
    return " " if any(name.startswith(found[1]) for name in MONTHS) else found[0]


@cache
def _pieces(language: str) -> re.Pattern[str]:
    """A phrase, a date with its day, month and year as groups, what is kept, or a word."""
    phrases = "".join(rf"{re.escape(word)}\b|" for word in _days(language) if not word.isalpha())
    month, gap = "|".join(map(re.escape, _months(language))), r"[ ./-](?:de )?"
    date = (
        rf"(\d\d?)(?:\.|er|o|st|nd|rd|th)?(?:{gap})?({month})\b\.?(?:{gap}(\d{{4}}|\d\d)\b(?!:))?"
    )
    return re.compile(rf"{phrases}{date}|{_KEPT}|{_WORD}\.?")


@cache
def _days(language: str) -> dict[str, str]:
    """Names, the longest first, with every beginning of one that a person might write."""
    from babel import Locale

    words: dict[str, str] = {}
    forms = Locale(language).days["format"]
    for day, name in forms["wide"].items():
        name = bare(name).removesuffix("-feira") + "s"
        for size in range(1 if language in _WITH_INITIALS else 2, len(name) + 1):
            words[name[:size]] = _UNCLEAR if name[:size] in words else WEEKDAY_NAMES[day]
    for width in ("abbreviated", "short"):
        short = {bare(name).rstrip("."): WEEKDAY_NAMES[day] for day, name in forms[width].items()}
        words |= {name: day for name, day in short.items() if len(name) > 1}
    if language == "es":  # Wednesday is X.
        words["m"] = "Tue"
    for group in filter(None, _EVERYDAY[language].split(";")):
        meaning, _, spellings = group.partition(":")
        words |= dict.fromkeys(spellings.split(","), meaning)
    return dict(sorted(words.items(), key=lambda item: -len(item[0])))


@cache
def _months(language: str) -> dict[str, str]:
    from babel import Locale

    words = {}
    for forms in Locale(language).months.values():
        for width in ("wide", "abbreviated"):
            for number, name in forms[width].items():
                words[bare(name).rstrip(".")] = MONTHS[number - 1]
    # Finnish `marras` is November, and French has two months that begin alike.
    starts = {n[:3]: month for n, month in words.items() if not n.startswith(("jui", "marr"))}
    return starts | words | ({"mrz": "march"} if language == "de" else {})
