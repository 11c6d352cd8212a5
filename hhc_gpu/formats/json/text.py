"""JSON text to values and back. Matrices pass row by row, never as millions of Python numbers."""

import json
import re
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from pydantic_core import from_json

from hhc_gpu.errors import InputError, Path, Problem
from hhc_gpu.model.naming import place

MAX_NESTING = 64
TOO_DEEP = f"its lists and objects are nested more than {MAX_NESTING} deep"

_SPACE = re.compile(r"[ \t\n\r]*")
_NUMBERS = b"0123456789.eE+-, \t\n\r"
_CURLY_QUOTES = "\u201c\u201d\u201e\u2018\u2019"


class _Repeats(dict[str, Any]):
    """An object that gives `key` more than once."""

    key: str


class _Parser:
    """Steps through the outer object and its matrices; `json` parses all that is inside."""

    def __init__(self, text: str, matrices: Collection[str]) -> None:
        self.text, self.at, self.matrices = text, 0, matrices
        self.has_repeats = False
        self.decoder = json.JSONDecoder(object_pairs_hook=self._object)

    def document(self) -> Any:
        if self._next() == "{":
            value: Any = self._object([self._member() for _ in self._items("}")])
        else:
            value = self._value()
        if self._next():
            raise self._error("There is more text after the end")
        return value

    def _object(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) == len(pairs):
            return members
        self.has_repeats = True
        marked = _Repeats(members)
        marked.key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        return marked

    def _member(self) -> tuple[str, Any]:
        if self._next() != '"':
            raise self._error("Expecting property name enclosed in double quotes")
        key = self._value()
        self._skip(":")
        if key in self.matrices and self._next() == "[":
            return key, [self._row() for _ in self._items("]")]
        return key, self._value()

    def _row(self) -> Any:
        """An array or, if the row is not all numbers, a value for the model to object to."""
        if self._next() != "[":
            return self._value()
        end = self.text.find("]", self.at) + 1
        row = self.text[self.at : end].encode(errors="replace")
        if row.translate(None, _NUMBERS) == b"[]":
            # pydantic's parser reads decimals several times faster than `json` does.
            with suppress(ValueError, OverflowError):
                array, self.at = np.array(from_json(row), np.float64), end
                return array
        return self._value()

    def _items(self, closing: str) -> Iterator[None]:
        self.at += 1
        if self._next() != closing:
            yield
            while self._next() != closing:
                self._skip(",")
                yield
        self.at += 1

    def _value(self) -> Any:
        self._next()
        value, self.at = self.decoder.raw_decode(self.text, self.at)
        return value

    def _next(self) -> str:
        space = _SPACE.match(self.text, self.at)
        self.at = space.end() if space else self.at
        return self.text[self.at : self.at + 1]

    def _skip(self, delimiter: str) -> None:
        if self._next() != delimiter:
            raise self._error(f"Expecting {delimiter!r} delimiter")
        self.at += 1

    def _error(self, message: str) -> json.JSONDecodeError:
        return json.JSONDecodeError(message, self.text, self.at)


def parse_json(text: str, file: str = "", matrices: Collection[str] = ()) -> Any:
    """The value of `text`. The outer keys named in `matrices` hold a list of arrays."""
    if not text or text.isspace():
        raise InputError("the file is empty", file)
    parser = _Parser(text, matrices)
    try:
        value = parser.document()
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise InputError(
            Problem(f"this is not valid JSON: {_syntax_cause(error)}", where), file
        ) from None
    except RecursionError:
        raise InputError(TOO_DEEP, file) from None
    except ValueError:
        raise InputError("a number in it has thousands of digits", file) from None
    if nesting(value) > MAX_NESTING:
        raise InputError(TOO_DEEP, file)
    if parser.has_repeats:
        cause = "this key is given more than once; keep one"
        raise InputError([Problem(cause, place(p, value), p) for p in _repeats(value, ())], file)
    return value


def _syntax_cause(error: json.JSONDecodeError) -> str:
    rest = error.doc[error.pos : error.pos + 80].lstrip()
    before = error.doc[max(error.pos - 200, 0) : error.pos].rstrip()
    if not rest:
        return "the file ends too early"
    if rest[0] in "]}" and before.endswith(","):
        return "remove the comma after the last item"
    if rest.startswith(("//", "/*", "#")):
        return "remove the comment"
    if rest[0] in _CURLY_QUOTES + "'":
        return f'use straight double quotes (") in place of {rest[0]}'
    message = error.msg.removesuffix(" at")
    return f"{message[0].lower()}{message[1:]} at {rest.splitlines()[0][:20]!r}"


def nesting(value: Any) -> int:
    """How deep lists and objects go, counted no further than one past the limit."""
    depth, level = 0, [value]
    while depth <= MAX_NESTING and (level := [v for v in level if isinstance(v, list | dict)]):
        depth += 1
        level = [item for v in level for item in (v.values() if isinstance(v, dict) else v)]
    return depth


def _repeats(value: Any, path: Path) -> Iterator[Path]:
    if isinstance(value, _Repeats):
        yield (*path, value.key)
    if isinstance(value, list | dict):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _repeats(item, (*path, key))


def json_text(value: Any, levels: int = 2) -> str:
    """JSON that opens `levels` levels out and keeps what is deeper on one line an item."""
    return "".join(_pieces(value, levels, "\n")) + "\n"


def _pieces(value: Any, levels: int, margin: str) -> Iterator[str]:
    if levels == 0 or not isinstance(value, dict | list | tuple | np.ndarray) or len(value) == 0:
        yield _one_line(value)
        return
    is_object = isinstance(value, dict)
    yield "{" if is_object else "["
    for index, item in enumerate(value):
        yield f"{',' if index else ''}{margin}  "
        if isinstance(value, dict):
            yield f"{_one_line(str(item))}: "
        yield from _pieces(value[item] if is_object else item, levels - 1, margin + "  ")
    yield margin + ("}" if is_object else "]")


def _one_line(value: Any) -> str:
    if isinstance(value, np.ndarray):
        whole = value.astype(np.int64)
        row = whole if np.array_equal(whole, value) else value
        return json.dumps(row.tolist(), separators=(",", ":"))
    return json.dumps(_tidy_numbers(value), ensure_ascii=False, default=str)


def _tidy_numbers(value: Any) -> Any:
    """Whole numbers lose their ".0", which the published validators refuse in places."""
    if isinstance(value, dict):
        return {key: _tidy_numbers(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_tidy_numbers(item) for item in value]
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    return value
