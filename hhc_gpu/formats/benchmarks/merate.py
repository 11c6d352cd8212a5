"""The text files of Cappanera and Scutellà: a week of care plans in the district of Merate."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hhc_gpu.errors import InputError, Problem
from hhc_gpu.formats.json.instances import instance_from
from hhc_gpu.model import Instance
from hhc_gpu.model.naming import shown

_DAYS = 5
_SKILLS = (1, 2)
_VISIT_MINUTES = 30
# The smallest maximum utilisation, with travel as the tie-break.
_WEIGHTS = {"max_utilisation": 1e8, "travel_time": 1, "total_extra_time": "HARD"}
_WHOLE = re.compile(r"\+?([0-9]{1,15})(?:[.,]0+)?")
_TITLE_LINES = 5


@dataclass(frozen=True)
class _Row:
    line: int
    numbers: list[int]

    def problem(self, cause: str) -> Problem:
        return Problem(cause, f"line {self.line}")


def is_merate(text: str) -> bool:
    """Whether one of the first lines holds only whole numbers, as the header does."""
    return _header_line(text[:4096].split("\n")) is not None


def _cells(line: str) -> list[str]:
    cells = re.sub(r'[;"]', " ", line).split()
    # Commas separate only where nothing else does; elsewhere one may be a decimal comma.
    if len(cells) == 1 or any(cell.endswith(",") for cell in cells):
        return " ".join(cells).replace(",", " ").split()
    return cells


def _header_line(lines: list[str]) -> int | None:
    filled = [(index, cells) for index, line in enumerate(lines[:100]) if (cells := _cells(line))]
    for index, cells in filled[:_TITLE_LINES]:
        if len(cells) > 1 and all(map(_WHOLE.fullmatch, cells)):
            return index
    return None


def _rows(text: str, file: str) -> list[_Row]:
    lines, rows = text.split("\n"), []
    first = _header_line(lines) or 0
    for number, line in enumerate(lines[first:], first + 1):
        numbers = []
        for cell in _cells(line):
            if not (found := _WHOLE.fullmatch(cell)):
                cause = f"{shown(cell)} is not a whole number of 0 or more"
                raise InputError(Problem(cause, f"line {number}"), file)
            numbers.append(int(found[1]))
        if numbers:
            rows.append(_Row(number, numbers))
    return rows


def _sections(rows: list[_Row], file: str) -> list[list[_Row]]:
    """Patients, caregivers, travel and patterns, each with rows of the right length."""
    header, *rest = rows
    if len(header.numbers) != 4 or 0 in header.numbers:
        cause = "the header must count nodes, operators, towns and patterns, each at least 1"
        raise InputError(header.problem(cause), file)
    nodes, operators, towns, patterns = header.numbers
    layout = [
        (nodes - 1, 5, "a patient (id, most operators, visits of skill 1 and of skill 2, town)"),
        (operators, 3, "an operator (id, skill, hours a day)"),
        (towns, towns, "a town's travel minutes"),
        (patterns, _DAYS, "a pattern"),
    ]
    sections = []
    for count, width, what in layout:
        section, rest = rest[:count], rest[count:]
        for row in section:
            if len(row.numbers) != width:
                cause = f"by the header this is {what}: {width} numbers, not {len(row.numbers)}"
                raise InputError(row.problem(cause), file)
        if len(section) < count:
            raise InputError(rows[-1].problem(f"the file ends here, before {what}"), file)
        sections.append(section)
    if rest:
        raise InputError(rest[0].problem("there are more rows than the header counts"), file)
    return sections


def merate_instance(text: str, file: str = "") -> Instance:
    """The week that the text describes. Ids are its numbers, and services its two skills."""
    patients, caregivers, travel, patterns = _sections(_rows(text, file), file)
    wrong = [row for row in patterns if max(row.numbers) > max(_SKILLS)]
    problems = [row.problem("each day of a pattern must be 0, 1 or 2") for row in wrong]
    weeks = list(dict.fromkeys(tuple(row.numbers) for row in patterns))
    data: dict[str, Any] = {
        "metadata": {
            "name": Path(file).stem.encode(errors="replace").decode() or None,
            "source_format": "merate",
            "cost_components": _WEIGHTS,
        },
        "days": _DAYS,
        "terminal_points": [{"id": "depot", "distance_matrix_index": 0}],
        "services": [
            {"id": str(s), "type": "care", "level": s, "default_duration": _VISIT_MINUTES}
            for s in _SKILLS
        ],
        "caregivers": [_caregiver(*row.numbers) for row in caregivers],
        "patients": [_patient(row, weeks, problems) for row in patients],
        "distances": [row.numbers for row in travel],
    }
    try:
        instance = instance_from(data, file)
    except InputError as error:
        rows: dict[str | int, list[_Row]] = {"patients": patients, "caregivers": caregivers}
        for problem in error.problems:
            match problem.path:
                case (section, int(index), key, *_) if section in rows:
                    problems.append(rows[section][index].problem(f"{key}: {problem.cause}"))
                case _:
                    problems.append(problem)
    if problems:
        raise InputError(problems, file)
    return instance


def _caregiver(number: int, skill: int, hours: int) -> dict[str, Any]:
    return {
        "id": str(number),
        "abilities": [str(skill)],
        "departing_point": "depot",
        "working_shift": [0, 60 * hours],
    }


def _patient(row: _Row, weeks: list[tuple[int, ...]], problems: list[Problem]) -> dict[str, Any]:
    number, most_caregivers, *counts, town = row.numbers
    needs = {skill: count for skill, count in zip(_SKILLS, counts, strict=True) if count}
    fitting = [week for week in weeks if [week.count(skill) for skill in _SKILLS] == counts]
    if not fitting:
        cause = f"no pattern has {counts[0]} visits of skill 1 and {counts[1]} of skill 2"
        problems.append(row.problem(cause))
    return {
        "id": str(number),
        "distance_matrix_index": town,
        "visits": [
            {"id": str(skill), "required_services": [{"service": str(skill)}], "frequency": count}
            for skill, count in needs.items()
        ],
        "care_patterns": [
            {str(skill): [day for day in range(_DAYS) if week[day] == skill] for skill in needs}
            for week in fitting
        ],
        "max_visits_per_day": 1,
        "max_caregivers": most_caregivers,
    }
