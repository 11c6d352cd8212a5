"""The sweep folder. A run is finished once its file is in runs/; the rest is made from those."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from filelock import FileLock, Timeout
from pydantic import BaseModel, Field, ValidationError

from hhc_gpu.errors import InputError
from hhc_gpu.formats.files import read_json, write_whole
from hhc_gpu.sweeping.records import find_record
from hhc_gpu.sweeping.rows import Row, csv_line
from hhc_gpu.sweeping.runs import Outcome, Run
from hhc_gpu.sweeping.sources import MANIFEST

FORMAT_VERSION = 1
TABLE = "results.csv"
PAGE = "report.html"
TABLE_SHARE = 0.05  # The largest share of the sweep's time that rewriting the table may take.


class _ManifestRun(BaseModel):
    key: Annotated[str, Field(pattern=r"^[\w=][\w=.-]*$")]
    instance: str
    content: str
    configuration: str
    settings: str
    seed: int


class _Manifest(BaseModel):
    """The runs that the table lists, and the values of the records file."""

    format_version: int
    runs: list[_ManifestRun] = []
    records: dict[str, float] = {}


class _RunFile(BaseModel):
    format_version: int
    instance: str
    configuration: str
    settings: dict[str, Any]
    outcome: Outcome


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._manifest = _read_manifest(path)
        self._rows: dict[str, Row] = {}
        self._lines: dict[str, str] = {}
        self._listed: dict[str, _ManifestRun] = {}
        self._table_is_stale = True
        self._next_write = 0.0

    def rows(self, runs: Sequence[Run] | None = None) -> tuple[Row, ...]:
        """The rows that there are of these runs, or of all that are listed."""
        keys = self._listed if runs is None else (run.key for run in runs)
        return tuple(self._rows[key] for key in keys if key in self._rows)

    def load(self) -> None:
        self._listed = {listed.key: listed for listed in self._manifest.runs}
        for key in self._listed:
            if outcome := self._read_outcome(key):
                self._add_row(key, outcome)

    def register(self, runs: Sequence[Run], records: dict[str, float]) -> list[Run]:
        """Add the runs to the manifest, drop those that they outdate, and return those to do."""
        contents = {run.source.name: run.source.digest for run in runs}
        settings = {run.configuration: run.settings_digest for run in runs}
        listed = {
            old.key: old
            for old in self._manifest.runs
            if contents.get(old.instance, old.content) == old.content
            and settings.get(old.configuration, old.settings) == old.settings
        }
        for run in runs:
            listed[run.key] = _ManifestRun(
                key=run.key,
                instance=run.source.name,
                content=run.source.digest,
                configuration=run.configuration,
                settings=run.settings_digest,
                seed=run.settings.seed,
            )
        self._manifest.runs, self._manifest.records = list(listed.values()), records
        self._manifest.format_version = FORMAT_VERSION
        write_whole(self.path / MANIFEST, self._manifest.model_dump_json(indent=1) + "\n")
        for part in ("runs", "plans"):
            (self.path / part).mkdir(exist_ok=True)
            for draft in (self.path / part).glob(".*.tmp"):
                draft.unlink()  # A write that a kill cut short.
        self.load()
        return [r for r in runs if r.key not in self._rows or self._rows[r.key].status == "failed"]

    def store(self, run: Run, outcome: Outcome) -> None:
        """Store a run: the plan first, so that no finished run is ever without one."""
        if outcome.plan_file is not None:
            write_whole(self.path / _plan_file(run.key), outcome.plan_file)
        stored = _RunFile(
            format_version=FORMAT_VERSION,
            instance=run.source.name,
            configuration=run.configuration,
            settings=run.settings.model_dump(mode="json"),
            outcome=outcome,
        )
        write_whole(self._run_file(run.key), stored.model_dump_json() + "\n")
        self._add_row(run.key, outcome)

    def write_table(self, *, now: bool = False) -> None:
        """Rewrite results.csv whole, if it is behind and has not just been written."""
        began = time.monotonic()
        if now or (self._table_is_stale and began >= self._next_write):
            for key in self._rows.keys() - self._lines.keys():
                self._lines[key] = csv_line(self._rows[key])
            lines = (self._lines.get(key, "") for key in self._listed)
            write_whole(self.path / TABLE, csv_line(None) + "".join(lines))
            self._table_is_stale = False
            self._next_write = began + min(5.0, (time.monotonic() - began) / TABLE_SHARE)

    def _run_file(self, key: str) -> Path:
        return self.path / "runs" / f"{key}.json"

    def _read_outcome(self, key: str) -> Outcome | None:
        """None if the run's file or its plan is missing or damaged: the run is then done again."""
        try:
            outcome = _RunFile.model_validate_json(self._run_file(key).read_bytes()).outcome
        except (FileNotFoundError, ValidationError):
            return None
        has_plan = (self.path / _plan_file(key)).is_file()
        return outcome if has_plan or outcome.status == "failed" else None

    def _add_row(self, key: str, outcome: Outcome) -> None:
        listed, failed = self._listed[key], outcome.status == "failed"
        record = find_record(listed.instance, outcome, self._manifest.records)
        self._rows[key] = Row(
            instance=listed.instance,
            family=listed.instance.rpartition("/")[0],
            seed=listed.seed,
            configuration=listed.configuration,
            record=record.value if record else None,
            record_source=record.source if record else "",
            plan="" if failed else _plan_file(key),
            **{name: value for name, value in outcome if name in Row.__dataclass_fields__},
        )
        self._lines.pop(key, None)
        self._table_is_stale = True


@contextmanager
def open_folder(path: Path) -> Iterator[Folder]:
    """The folder, made if need be and held against other sweeps. A killed sweep holds nothing."""
    try:
        if not (path / MANIFEST).exists():
            for name in (TABLE, PAGE):
                if (path / name).exists():
                    cause = f"it holds a {name} that is not a sweep's; choose another folder"
                    raise InputError(cause, str(path))
        path.mkdir(parents=True, exist_ok=True)
        lock = FileLock(path / ".lock").acquire(blocking=False)
    except Timeout:
        raise InputError("another sweep is writing to it; wait for that one", str(path)) from None
    except OSError as error:
        raise InputError(f"it cannot be a sweep folder: {error.strerror}", str(path)) from None
    with lock:
        yield Folder(path)


def read_rows(folder: str | Path) -> tuple[Row, ...]:
    """The rows of a sweep folder, with their histories. The sweep may still be running."""
    if not Path(folder, MANIFEST).is_file():
        raise InputError(f"it is not a sweep folder: it has no {MANIFEST}", str(folder))
    opened = Folder(Path(folder))
    opened.load()
    return opened.rows()


def _plan_file(key: str) -> str:
    return f"plans/{key}.json"


def _read_manifest(folder: Path) -> _Manifest:
    file = folder / MANIFEST
    if not file.exists():
        return _Manifest(format_version=FORMAT_VERSION)
    data = read_json(file)
    version = data.get("format_version") if isinstance(data, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        cause = f"its format version is {version}, and this release reads {FORMAT_VERSION}; upgrade"
        raise InputError(cause, str(file))
    try:
        return _Manifest.model_validate(data)
    except ValidationError:
        cause = f"it is damaged; delete it, {TABLE} and {PAGE}, and the finished runs are reused"
        raise InputError(cause, str(file)) from None
