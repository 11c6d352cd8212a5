"""Describes the Python API and the commands' options, and finds what a change has broken.

A description maps each subject, such as `solve(seed)` or `Result.unserved.reason`, to its facts. A
type that is not exported is known only by the way to it, so it may be moved and renamed.
"""

import dataclasses
import inspect
import math
import operator
import typing
from enum import Enum
from functools import cached_property
from importlib import import_module
from types import UnionType

import numpy as np
from pydantic import BaseModel
from typer.main import get_command

DOCUMENTED = (
    "changes.changes",
    "generators.generate",
    "report.write_calendars",
    "report.write_report",
)
# A search may be retuned, so the defaults of these keys are not promised.
TUNING = ("Settings.genetic.", "Settings.education.")
BOUNDS = {"ge": operator.le, "gt": operator.le, "le": operator.ge, "lt": operator.ge}
NO_DEFAULT = inspect.Parameter.empty


def exported_names():
    """Each from `hhc_gpu` on, as a program imports it."""
    names = [*import_module("hhc_gpu").__all__, *DOCUMENTED]
    for module in ("replanning", "sweeping"):
        names += [f"{module}.{name}" for name in import_module(f"hhc_gpu.{module}").__all__]
    return names


def _imported(name):
    module, _, attribute = f"hhc_gpu.{name}".rpartition(".")
    try:
        return getattr(import_module(module), attribute, None)
    except ModuleNotFoundError:
        return None


def _is_ours(kind):
    return inspect.isclass(kind) and kind.__module__.partition(".")[0] == "hhc_gpu"


def _parts(hint):
    """The classes, literal values and containers that a type hint is made of."""
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is typing.Annotated:
        return _parts(arguments[0])
    if origin is typing.Literal:
        return list(arguments)
    if origin is np.ndarray:  # NumPy's releases differ in what they put inside.
        return [origin]
    if inspect.isclass(hint) and issubclass(hint, Enum):
        return [member.value for member in hint]
    if origin is None:
        return [part for each in hint for part in _parts(each)] if type(hint) is list else [hint]
    inner = [part for argument in arguments if argument is not ... for part in _parts(argument)]
    return inner if origin in (typing.Union, UnionType) else [origin, *inner]


def _bounds(schema):
    """The range of a number, from its JSON Schema."""
    names = {"minimum": "ge", "exclusiveMinimum": "gt", "maximum": "le", "exclusiveMaximum": "lt"}
    options = schema.get("anyOf", [schema])
    return {names[key]: value for each in options for key, value in each.items() if key in names}


class Description:
    def __init__(self, names):
        self.subjects = {}
        self._found = {name: found for name in names if (found := _imported(name)) is not None}
        # An object with two names is described under the shorter.
        by_length = sorted(self._found, key=len, reverse=True)
        self._names = {self._found[name]: name for name in by_length}
        for name, found in self._found.items():
            self.subjects[name] = {"exported": True}
            if self._names[found] != name:
                self.subjects[name]["is"] = self._names[found]
            elif inspect.isclass(found):
                self.subjects[name]["bases"] = [
                    base.__name__ for base in (BaseModel, ValueError) if issubclass(found, base)
                ]
                self._class(name, found, ())
            else:
                self._function(name, found, ())

    def add_attributes(self, subject, example):
        """Those that `__init__` sets, which only an object shows."""
        for name in dir(example):
            if not name.startswith("_") and not hasattr(type(example), name):
                value = getattr(example, name)
                hint = tuple[type(value[0]), ...] if type(value) is tuple else type(value)
                self._value(f"{subject}.{name}", hint, ())

    def _hints(self, owner):
        known = {name.rpartition(".")[2]: found for name, found in self._found.items()}
        return typing.get_type_hints(owner, localns=known)

    def _value(self, subject, hint, within, *, is_argument=False):
        types = set()
        for part in _parts(hint):
            if not inspect.isclass(part):
                types.add(repr(part) if isinstance(part, str | int) else "Any")
            elif part in self._names:
                types.add(self._names[part])
            elif _is_ours(part):
                if part not in within:
                    self._class(subject, part, (*within, part))
            elif not (is_argument and hasattr(part, "__iter__") and part is not str):
                types.add(part.__name__)
        facts = self.subjects.setdefault(subject, {})
        facts["types"] = sorted((types - {"Any"}).union(facts.get("types", ())))
        return facts

    def _function(self, subject, function, within, *, skip=0):
        hints = self._hints(function)
        parameters = list(inspect.signature(function).parameters.values())[skip:]
        for position, parameter in enumerate(parameters):
            if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
                continue
            name = parameter.name
            facts = self._value(f"{subject}({name})", hints.get(name), within, is_argument=True)
            facts |= _default(parameter.default) | {"of": subject}
            if parameter.kind != parameter.KEYWORD_ONLY:
                facts["position"] = position
            if parameter.kind != parameter.POSITIONAL_ONLY:
                facts["keyword"] = True
        self._value(f"{subject}()", hints.get("return"), within)

    def _class(self, subject, kind, within):
        if issubclass(kind, BaseModel):
            self._model_fields(subject, kind, within)
        elif dataclasses.is_dataclass(kind) or issubclass(kind, tuple):
            self._record_fields(subject, kind, within)
        elif kind in self._names:
            self._function(subject, kind.__init__, within, skip=1)
        for base in filter(_is_ours, kind.__mro__):
            for name, member in vars(base).items():
                is_public = name == "__call__" or not name.startswith(("_", "model_"))
                if is_public and f"{subject}.{name}" not in self.subjects:
                    self._member(f"{subject}.{name}", member, within)

    def _member(self, subject, member, within):
        if isinstance(member, property | cached_property):
            getter = member.fget if isinstance(member, property) else member.func
            self._value(subject, self._hints(getter).get("return"), within)
        elif inspect.isroutine(member):
            self.subjects[subject] = {}
            skip = 0 if isinstance(member, staticmethod) else 1
            self._function(subject, getattr(member, "__func__", member), within, skip=skip)
        else:
            self.subjects[subject] = {"value": repr(member)}

    def _model_fields(self, subject, model, within):
        schema = model.model_json_schema(by_alias=False)["properties"]
        for name, field in model.model_fields.items():
            facts = self._value(f"{subject}.{name}", field.annotation, within)
            default = field.get_default(call_default_factory=True)
            facts |= _default(NO_DEFAULT if field.is_required() else default)
            facts |= _bounds(schema.get(name, {})) | {"of": subject}
            if field.alias:
                facts["alias"] = field.alias
            if isinstance(default, BaseModel) or f"{subject}.".startswith(TUNING):
                facts.pop("default", None)

    def _record_fields(self, subject, kind, within):
        hints = self._hints(kind)
        for position, (name, parameter) in enumerate(inspect.signature(kind).parameters.items()):
            facts = self._value(f"{subject}.{name}", hints[name], within)
            # A program can make only an exported type, but it can unpack any tuple.
            if kind in self._names or issubclass(kind, tuple):
                facts |= _default(parameter.default) | {"of": subject}
                if parameter.kind != parameter.KEYWORD_ONLY:
                    facts["position"] = position


def _default(value):
    return {"required": True} if value is NO_DEFAULT else {"default": repr(value)}


def describe_python(names):
    import hhc_gpu
    from hhc_gpu.generators import generate

    description = Description(names)
    description.add_attributes("InputError", hhc_gpu.InputError("a cause", "a file"))
    description.add_attributes("Decoder", hhc_gpu.Decoder(generate("day", 3), device="cpu"))
    return description.subjects


def describe_commands(app):
    subjects, main = {}, get_command(app)
    for name, command in {"hhc": main, **{f"hhc {n}": c for n, c in main.commands.items()}}.items():
        subjects[name], hints = {}, typing.get_type_hints(command.callback)
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        for parameter in command.params:
            facts = {"of": name} | _default(NO_DEFAULT if parameter.required else parameter.default)
            facts["types"] = sorted(map(_on_the_command_line, _parts(hints[parameter.name])))
            facts["types"] = [kind for kind in facts["types"] if kind not in ("NoneType", "list")]
            if parameter.multiple or parameter.nargs == -1:
                facts["repeats"] = True
            if parameter in arguments:
                subjects[f"{name} argument {arguments.index(parameter) + 1}"] = facts
            else:
                for flag in (*parameter.opts, *parameter.secondary_opts):
                    subjects[f"{name} {flag}"] = facts
    for flag in main.context_settings["help_option_names"]:
        subjects[f"hhc {flag}"] = {}
    return subjects


def _on_the_command_line(part):
    return repr(part) if isinstance(part, str) else part.__name__.replace("Path", "str")


def breaks(released, current):
    """Each way in which a program that was written for `released` could fail with `current`."""
    found = [f"{subject} is gone" for subject in released if subject not in current]
    for subject, now in current.items():
        old = released.get(subject)
        if now.get("required") and now["of"] in released and not (old or {}).get("required"):
            found.append(f"{subject} is now required")
        if old is not None:
            found += [f"{subject}: {change}" for change in _changes(old, now)]
    return found


def _changes(old, now):
    for fact, was in old.items():
        if isinstance(was, list):
            kept = now.get(fact, [])
            # Any text will do in place of a choice of words.
            lost = [each for each in was if each not in kept]
            lost = [each for each in lost if not (each.startswith("'") and "str" in kept)]
            yield from (f"{each} is no longer among its {fact}" for each in lost)
        elif fact not in (*BOUNDS, "required") and now.get(fact) != was:
            yield f"its {fact} was {was}, and is {now.get(fact)}"
    for fact, is_as_wide in BOUNDS.items():
        unbounded = -math.inf if fact.startswith("g") else math.inf
        # An open bound may become a closed one at the same number, but not the reverse.
        was = old.get(fact, old.get(fact[0] + "t", unbounded))
        if fact in now and "of" in old and not is_as_wide(now[fact], was):
            yield f"its range is narrower ({fact} {now[fact]})"
