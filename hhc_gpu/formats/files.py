"""Bytes to and from the disk: the one place that decodes text and replaces files."""

import codecs
import errno
import logging
import os
import re
import secrets
import shutil
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hhc_gpu.errors import InputError, MachineError, Problem
from hhc_gpu.formats.json.text import MAX_NESTING, TOO_DEEP, nesting, parse_json

PathLike = str | os.PathLike[str]

MAX_FILE_BYTES = 512 * 2**20
MAX_TOML_BYTES = 4 * 2**20
ENCODING_VARIABLE = "HHC_ENCODING"
ZIP, OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # How workbooks begin.

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Western words have an accent here and there. Other scripts fill whole words with high bytes,
# and Windows-1252 leaves five bytes unused.
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}|[\x81\x8d\x8f\x90\x9d]")
_NAME_THE_CODE_PAGE = (
    f"save the file as UTF-8, or name its code page, as in {ENCODING_VARIABLE}=cp1251"
)

_FAULTS_OF_THE_MACHINE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EBUSY)

log = logging.getLogger("hhc_gpu")


def read_bytes(path: PathLike, limit: int = MAX_FILE_BYTES) -> bytes:
    """The whole file, which may be a pipe. One past `limit` is refused unread."""
    too_large = InputError(f"it is larger than the limit of {limit >> 20} MB", str(path))
    try:
        with open(path, "rb") as source:
            size = os.fstat(source.fileno()).st_size
            if size > limit:
                raise too_large
            data = source.read(size or limit + 1)
    except FileNotFoundError:
        raise InputError("there is no such file", str(path)) from None
    except IsADirectoryError:
        raise InputError("it is a folder, not a file", str(path)) from None
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}", str(path)) from None
    if len(data) > limit:
        raise too_large
    return data


def decode(data: bytes, file: str = "") -> str:
    """Text without byte-order marks, and with "\\n" for every kind of line end."""
    declared = _unicode_encoding(data)
    try:
        text = data.decode(declared or "utf-8")
    except UnicodeDecodeError as error:
        if declared:
            cause = f"this is not valid {declared.upper()}: the file is damaged or cut short"
            raise InputError(Problem(cause, f"byte {error.start}"), file) from None
        text = "\0" if b"\0" in data else _from_code_page(data, error.start, file)
    if "\0" in text:
        raise InputError("it is not a text file", file)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    # DOS tools end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a")


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero high bytes of its ASCII characters.
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) <= max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _from_code_page(data: bytes, first: int, file: str) -> str:
    def refusal(at: int, cause: str) -> InputError:
        line = data.count(b"\n", 0, at) + 1
        return InputError(Problem(cause, f"line {line}"), file)

    if named := os.environ.get(ENCODING_VARIABLE):
        try:
            return data.decode(named)
        except (LookupError, UnicodeError):
            cause = f"the text is neither UTF-8 nor {named!r}, which {ENCODING_VARIABLE} names"
            raise refusal(first, cause) from None
    if foreign := _NOT_WESTERN.search(data):
        cause = f"the text is in an encoding that the file does not name; {_NAME_THE_CODE_PAGE}"
        raise refusal(foreign.start(), cause)
    if not data.decode("utf-8", "ignore").isascii():
        raise refusal(first, f"the text is only partly UTF-8; {_NAME_THE_CODE_PAGE}")
    text = data.decode("cp1252")
    sample = text[max(first - 12, 0) : first + 12]
    message = "%s is not UTF-8 and was read as Windows-1252. If %r is misspelt, %s."
    log.warning(message, file, sample, _NAME_THE_CODE_PAGE)
    return text


def list_folder(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}", str(folder)) from None


def read_text(path: PathLike) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a Windows code page."""
    return decode(read_bytes(path), str(path))


def read_json(path: PathLike) -> Any:
    """A JSON file's value. Repeated keys and deep nesting are errors."""
    return parse_json(read_text(path), str(path))


def read_toml(path: PathLike) -> dict[str, Any]:
    """A TOML file's table."""
    file = str(path)
    text = decode(read_bytes(path, MAX_TOML_BYTES), file)
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise InputError(TOO_DEEP, file) from None
    except ValueError as error:
        found = re.fullmatch(r"(.*) \(at (.*)\)", str(error), re.DOTALL)
        cause, place = found.groups() if found else ("a number has too many digits", "")
        raise InputError(Problem(f"this is not valid TOML: {cause}", place), file) from None
    if nesting(table) > MAX_NESTING:
        raise InputError(TOO_DEEP, file)
    return table


def is_stream(path: PathLike) -> bool:
    """Whether this is a pipe or a device, which is written to and never replaced."""
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


def write_whole(path: PathLike, data: bytes | str) -> None:
    """Write the file whole or leave it as it was. Text is written as UTF-8."""
    content = data.encode("utf-8", "backslashreplace") if isinstance(data, str) else data
    try:
        if is_stream(path):
            Path(path).write_bytes(content)
            return
        target, draft = _target_and_draft(path)
        try:
            with open(draft, "xb") as sink:
                # A file of patient data that its owner has closed to others stays closed.
                if target.exists():
                    shutil.copymode(target, draft)
                sink.write(content)
                sink.flush()
                os.fsync(sink.fileno())
            _replace(draft, target, path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(path, error) from None


def _replace(draft: Path, target: Path, path: PathLike) -> None:
    try:
        os.replace(draft, target)
    except PermissionError:  # As on Windows while another program has the file open.
        cause = "it cannot be replaced; if it is open in Excel or another program, close it"
        raise MachineError(cause, str(path)) from None


def require_writable(path: PathLike, inputs: Iterable[PathLike | None] = ()) -> None:
    """Refuse now an output that could not be written later, or that is one of `inputs`."""
    if is_stream(path):
        return
    for source in filter(None, inputs):
        # Every CSV file in an instance's folder is read as a part of it.
        is_table = os.path.isdir(source) and Path(path).suffix.lower() == ".csv"
        changed = Path(path).parent if is_table else path
        if os.path.exists(changed) and os.path.exists(source) and os.path.samefile(changed, source):
            raise InputError("it would change an input; choose another name", str(path))
    try:
        _, draft = _target_and_draft(path)
        draft.touch(exist_ok=False)
        draft.unlink()
    except OSError as error:
        raise _unwritable(path, error) from None


def _target_and_draft(path: PathLike) -> tuple[Path, Path]:
    """The file behind any links, and a free name beside it: a rename is atomic only there."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise InputError("it is a folder; name a file to write", str(path))
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError("it cannot be written: the file is read-only", str(path))
    return target, target.with_name(f".hhc-{secrets.token_hex(6)}.tmp")


def _unwritable(path: PathLike, error: OSError) -> InputError:
    why = "its folder does not exist" if isinstance(error, FileNotFoundError) else error.strerror
    kind = MachineError if error.errno in _FAULTS_OF_THE_MACHINE else InputError
    return kind(f"it cannot be written: {why}", str(path))
