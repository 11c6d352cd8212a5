"""Plain data to a pydantic model, with every problem in the words of a person who edits files."""

import re
import unicodedata
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from pydantic import AliasChoices, BaseModel, ValidationError
from pydantic_core import ErrorDetails

from hhc_gpu.errors import InputError, Path, Problem
from hhc_gpu.model.naming import place, shown, unknown

Model = TypeVar("Model", bound=BaseModel)

_FREE_TEXT = ("name", "address", "instructions", "reason")
_NUMBER = re.compile(r" *[0-9]+(\.[0-9]+)? *")
_EXPECTED = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "tuple": "a list",
    "list": "a list",
    "dict": "an object with keys",
    "model": "an object with keys",
    "date": "a date written as 2026-03-31",
}
_BOUNDS = {"gt": "more than", "ge": "at least", "lt": "less than", "le": "at most"}


def parse(model: type[Model], data: Any, file: str = "") -> Model:
    """The model that `data` describes, or an `InputError` with all of its problems."""
    normalised, problems = normalise(model, data)
    value, refused = try_validate(model, normalised)
    if value is None or problems:
        raise InputError(placed(problems + refused, normalised), file)
    return value


def try_validate(model: type[Model], data: Any) -> tuple[Model | None, list[Problem]]:
    """The model or the reasons why not, each with its path."""
    try:
        return model.model_validate(data), []
    except ValidationError as error:
        return None, [Problem(_cause(e), path=tuple(e["loc"])) for e in error.errors()]


def placed(problems: list[Problem], data: Any) -> list[Problem]:
    """The problems with their paths spelt out as places."""
    return [Problem(p.cause, place(p.path, data), p.path) for p in problems]


def normalise(model: type[BaseModel], data: Any) -> tuple[Any, list[Problem]]:
    """A copy of `data` with its keys and choices as the model spells them.

    Letter case and stray spaces are forgiven and a null counts as absent. Unknown keys are
    reported and left out.
    """
    problems: list[Problem] = []
    return _normalise(model, data, (), problems), problems


def plain_key(key: object) -> str:
    """A key without its letter case and stray spaces."""
    return "_".join(str(key).lower().replace("-", " ").split())


def _plain_text(text: str) -> str:
    """An accent may be stored in its letter or after it; ids that look alike must be alike."""
    return unicodedata.normalize("NFC", text.strip())


def _normalise(kind: Any, value: Any, path: Path, problems: list[Problem]) -> Any:
    kind, origin, arguments = _shape(kind)
    if isinstance(value, dict):
        if origin is dict:
            return _normalise_mapping(arguments[1], value, path, problems)
        if origin is BaseModel:
            return _normalise_object(kind, value, path, problems)
    elif isinstance(value, list | tuple):
        if origin is tuple:
            return [_normalise(arguments[0], v, (*path, i), problems) for i, v in enumerate(value)]
        if origin is BaseModel:  # A window or a lag, written as a pair.
            return [_normalise(float, v, path, problems) for v in value]
    elif isinstance(value, bool):
        # pydantic would take it for 0 or 1.
        if kind in (int, float) or origin is BaseModel:
            problems.append(Problem(f"it must be a number, not {str(value).lower()}", path=path))
    elif isinstance(value, str) and kind is not Any:
        if origin is Literal:
            return next((c for c in arguments if plain_key(c) == plain_key(value)), value)
        return value if path and path[-1] in _FREE_TEXT else _plain_text(value)
    return value


def _normalise_object(
    model: type[BaseModel], given: dict[Any, Any], path: Path, problems: list[Problem]
) -> dict[str, Any]:
    fields, result = _fields(model), {}
    for key, value in given.items():
        found = fields.get(key) or fields.get(plain_key(key))
        if found is None:
            problems.append(Problem(unknown("key", key, fields), path=(*path, str(key))))
        elif found[0] in result:
            cause = f"this is {found[0]!r} a second time; keep one"
            problems.append(Problem(cause, path=(*path, str(key))))
        elif value is not None:
            result[found[0]] = _normalise(found[1], value, (*path, found[0]), problems)
    return result


def _normalise_mapping(
    kind: Any, given: dict[Any, Any], path: Path, problems: list[Problem]
) -> dict[str, Any]:
    result = {}
    for key, value in given.items():
        is_cost = path[-1] == "cost_components"
        name = plain_key(key) if is_cost else _plain_text(str(key))
        if name in result:
            problems.append(Problem(f"{shown(name)} is given twice; keep one", path=path))
        if is_cost and isinstance(value, str):
            value = float(value) if _NUMBER.fullmatch(value) else value.upper()
        result[name] = _normalise(kind, value, (*path, name), problems)
    return result


@cache
def _fields(model: type[BaseModel]) -> dict[str, tuple[str, Any]]:
    """Each spelling of a key, with the field's name and type."""
    fields = {}
    for name, field in model.model_fields.items():
        alias = field.validation_alias
        for spelling in alias.choices if isinstance(alias, AliasChoices) else [name]:
            fields[str(spelling)] = (name, field.annotation)
    return fields


@cache
def _shape(kind: Any) -> tuple[Any, Any, tuple[Any, ...]]:
    """The type without its annotations and `| None`, its origin, and its arguments."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated or (origin in (Union, UnionType) and arguments[1:] == (NoneType,)):
        return _shape(arguments[0])
    if origin is None and isinstance(kind, type) and issubclass(kind, BaseModel):
        origin = BaseModel
    return kind, origin, arguments


def _cause(error: ErrorDetails) -> str:
    kind, context, given = error["type"], error.get("ctx", {}), shown(error["input"])
    given = {"None": "null", "True": "true", "False": "false"}.get(given, given)
    if kind == "missing":
        return "this is missing"
    if kind == "value_error":
        return str(context["error"])
    if kind == "literal_error":
        if error["loc"][-1:] == ("format_version",):
            return f"version {given} is not one that this release reads; upgrade hhc-gpu"
        return f"it must be {context['expected']}, not {given}"
    if kind == "string_too_short":
        return "it must not be empty"
    if kind == "too_long":
        return f"it must have {context['max_length']} entries, not {context['actual_length']}"
    for bound, words in _BOUNDS.items():
        if bound in context:
            return f"it must be {words} {context[bound]:,.15g}, not {given}"
    if expected := _EXPECTED.get(kind.partition("_")[0]):
        return f"it must be {expected}, not {given}"
    return f"{error['msg'][0].lower()}{error['msg'][1:]}, not {given}"
