"""A program that was written for release 0.1.0 keeps working. Additions pass, and removals fail."""

import dataclasses
import json
from pathlib import Path
from typing import Literal

import pytest
from pydantic import Field, create_model
from released_api import Description, breaks, describe_commands, describe_python, exported_names
from released_runs import describe_runs

import hhc_gpu
from hhc_gpu.cli import app

SURFACE = Path(__file__).parent / "version_1" / "surface"
PYTHON, COMMANDS, RUNS = (
    json.loads((SURFACE / f"{part}.json").read_text("utf-8"))
    for part in ("python", "commands", "runs")
)
NAMES = [name for name, facts in PYTHON.items() if facts.get("exported")]


def test_every_name_is_still_exported():
    assert set(NAMES) - set(exported_names()) == set()


def test_signatures_fields_and_settings_keys_are_kept():
    assert breaks(PYTHON, describe_python(NAMES)) == []


def test_commands_and_flags_are_kept():
    assert breaks(COMMANDS, describe_commands(app)) == []


def test_exit_statuses_json_keys_and_result_columns_are_kept(tmp_path):
    assert breaks(RUNS, describe_runs(tmp_path)) == []


def function(signature):
    names = {"Literal": Literal}
    exec(f"def made({signature}): ...", names)
    return names["made"]


def returning(name, *fields):
    kind = dataclasses.make_dataclass(name, fields)
    kind.__module__ = "hhc_gpu"
    made = function("")
    made.__annotations__["return"] = tuple[kind, ...]
    return made


def model(**fields):
    return create_model("Made", __module__="hhc_gpu", **fields)


FUNCTION, RETURNING = function("a, b=1, *, c: Literal['x', 'y'] = 'x'"), returning("A", ("a", int))
MODEL = model(a=(int, Field(1, le=9)))
CHANGES = [
    (FUNCTION, function("a=0, b=1, e=2, *, c: str = 'x', d=None"), None),
    (FUNCTION, None, "made is gone"),
    (FUNCTION, function("a, b=1"), "made(c) is gone"),
    (FUNCTION, function("a, e=2, b=1, *, c: str = 'x'"), "its position was 1"),
    (FUNCTION, function("a, *, b=1, c: str = 'x'"), "its position was 1"),
    (FUNCTION, function("a, /, b=1, *, c: str = 'x'"), "its keyword was True"),
    (FUNCTION, function("a, b=2, *, c: str = 'x'"), "its default was 1"),
    (FUNCTION, function("a, b=1, *, c: str = 'x', d"), "made(d) is now required"),
    (FUNCTION, function("a, b=1, *, c: Literal['x'] = 'x'"), "'y' is no longer"),
    (RETURNING, returning("Renamed", ("b", int), ("a", int)), None),
    (RETURNING, returning("A", ("b", int)), "made().a is gone"),
    (RETURNING, returning("A", ("a", str)), "int is no longer"),
    (MODEL, model(a=(int, Field(1, le=10)), b=(int, 0)), None),
    (MODEL, model(), "made.a is gone"),
    (MODEL, model(a=(int, Field(1, le=8))), "narrower"),
    (MODEL, model(a=(int, Field(1, ge=0, le=9))), "narrower"),
    (MODEL, model(a=(int, Field(1, le=9)), b=(int, ...)), "made.b is now required"),
]


@pytest.mark.parametrize(("old", "new", "complaint"), CHANGES)
def test_only_changes_that_break_a_program_are_found(old, new, complaint, monkeypatch):
    def described(made):
        monkeypatch.setattr(hhc_gpu, "made", made, raising=False)
        return Description(["made"]).subjects

    found = breaks(described(old), described(new))
    assert complaint in "\n".join(found) if complaint else found == []


@pytest.mark.parametrize("surface", [PYTHON, COMMANDS, RUNS], ids=["python", "commands", "runs"])
def test_the_removal_of_any_subject_is_found(surface):
    for gone in list(surface)[::20]:
        rest = {subject: facts for subject, facts in surface.items() if subject != gone}
        assert breaks(surface, rest) == [f"{gone} is gone"]
