"""Writes the plan of a search, elsewhere if need be: a search must not be lost to a full disk."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from hhc_gpu.cli.printing import discard, note, safe
from hhc_gpu.errors import InputError

if TYPE_CHECKING:
    from hhc_gpu.model import Instance, Plan

STANDARD_OUTPUT = Path("-")
PLAN_SUFFIX = ".plan.json"
OPEN_TO_ALL = 0o666  # Less the user's umask.
OWNER_ONLY = 0o600


class Saved(NamedTuple):
    """`file` is None if the plan was printed. It is `elsewhere` if its output failed."""

    file: Path | None
    elsewhere: bool = False


def default_name(instance_file: Path) -> Path:
    return Path(Path(os.path.abspath(instance_file)).stem + PLAN_SUFFIX)


def free_name(wanted: Path) -> Path:
    """The name, or else the first numbered one that no file has at present."""
    return next(name for name in _numbered(wanted) if not os.path.lexists(name))


def save_plan(
    instance: "Instance", plan: "Plan", output: Path, *, new: bool = False, semicolons: bool = False
) -> Saved:
    """A `new` file replaces none: it gets a number if the name is taken, also by another run."""
    from hhc_gpu import formats

    try:
        if new:
            return Saved(_write_new(instance, plan, output, OPEN_TO_ALL))
        formats.write_plan(instance, plan, output, semicolons=semicolons)
    except (InputError, OSError) as error:
        return _save_elsewhere(instance, plan, output, error)
    return Saved(output)


def print_plan(instance: "Instance", plan: "Plan") -> Saved:
    """The plan as JSON on standard output, or in a file if that is full or closed."""
    from hhc_gpu.formats.json.plan_writer import plan_text

    try:
        sys.stdout.buffer.write(plan_text(instance, plan).encode())
        sys.stdout.flush()
    except OSError as error:
        discard(sys.stdout)
        return _save_elsewhere(instance, plan, STANDARD_OUTPUT, error)
    return Saved(None)


def _save_elsewhere(
    instance: "Instance", plan: "Plan", output: Path, error: InputError | OSError
) -> Saved:
    from hhc_gpu.formats.json.plan_writer import plan_text

    if isinstance(error, OSError):
        where = "standard output" if output == STANDARD_OUTPUT else str(output)
        error = InputError(f"it cannot be written: {error.strerror}", where)
    note(safe(f"Error: {error}"))
    for wanted in _other_places(output):
        with suppress(InputError, OSError):
            file = _write_new(instance, plan, wanted, OWNER_ONLY)
            note(f"The plan was saved as {safe(os.path.abspath(file))} instead.")
            return Saved(file, elsewhere=True)
    note("No folder takes the plan, so here it is. Copy it into a .json file.")
    note(plan_text(instance, plan))
    return Saved(None, elsewhere=True)


def _other_places(output: Path) -> Iterator[Path]:
    """Beside the output, at home, and with the temporary files. JSON is the last resort."""
    from hhc_gpu.formats.files import is_stream

    is_file = output != STANDARD_OUTPUT and not is_stream(output)
    folders = [output.parent if is_file else Path()]
    with suppress(RuntimeError):  # A service's user may have no home.
        folders.append(Path.home())
    with suppress(OSError):
        folders.append(Path(tempfile.gettempdir()))
    stem, suffix = _split(output if is_file else Path("hhc" + PLAN_SUFFIX))
    for ending in dict.fromkeys((suffix, PLAN_SUFFIX)):
        yield from (folder / f"{stem}.saved{ending}" for folder in folders)


def _write_new(instance: "Instance", plan: "Plan", wanted: Path, mode: int) -> Path:
    """Creating an empty file claims a name: of two runs that try at once, only one succeeds."""
    from hhc_gpu import formats

    for file in _numbered(wanted):
        with suppress(FileExistsError):
            file.touch(mode, exist_ok=False)
            break
    try:
        formats.write_plan(instance, plan, file)
    except BaseException:
        file.unlink(missing_ok=True)
        raise
    return file


def _numbered(wanted: Path) -> Iterator[Path]:
    stem, suffix = _split(wanted)
    yield wanted
    yield from (wanted.with_name(f"{stem}.{number}{suffix}") for number in count(2))


def _split(path: Path) -> tuple[str, str]:
    suffix = PLAN_SUFFIX if path.name.endswith(PLAN_SUFFIX) else path.suffix
    return path.name.removesuffix(suffix), suffix
