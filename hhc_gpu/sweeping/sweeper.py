"""A sweep from end to end: list the runs, do those that are missing, write the table and page."""

import threading
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from hhc_gpu.errors import InputError
from hhc_gpu.formats.files import write_whole
from hhc_gpu.formats.parsing import parse
from hhc_gpu.model.priorities import Priorities
from hhc_gpu.settings import Device, Settings, device_to_try
from hhc_gpu.sweeping.analysis.page import page
from hhc_gpu.sweeping.execution.cluster import LOCAL, WAIT_SECONDS, parse_address, ray_pool
from hhc_gpu.sweeping.execution.processes import LocalPool, require_cores
from hhc_gpu.sweeping.execution.scheduler import Pool, Scheduler, SweepProgress
from hhc_gpu.sweeping.folder import PAGE, open_folder
from hhc_gpu.sweeping.records import read_records
from hhc_gpu.sweeping.rows import Row
from hhc_gpu.sweeping.runs import Run
from hhc_gpu.sweeping.sources import as_text, find_sources
from hhc_gpu.sweeping.sweep_file import SweepSpec, read_sweep_file

BUDGET = {"seconds", "generations"}
MAX_RUNS = 1_000_000
Paths = str | Path | Iterable[str | Path]


@dataclass(frozen=True)
class SweepResult:
    """The rows of the runs asked for. `ran` of them were done now; `missing` runs were not."""

    rows: tuple[Row, ...]
    ran: int
    missing: int


def sweep(
    instances: Paths,
    out: str | Path,
    *,
    seeds: Iterable[int] | None = None,
    configurations: Mapping[str, Settings] | Paths = (),
    seconds: float | None = None,
    generations: int | None = None,
    threads: int | None = None,
    device: Device | None = None,
    priorities: Priorities | None = None,
    workers: int | None = None,
    records: str | Path | None = None,
    ray: str | None = None,
    ray_wait: float = WAIT_SECONDS,
    progress: Callable[[SweepProgress], None] | None = None,
    stop: threading.Event | None = None,
) -> SweepResult:
    """Solve each instance with each seed and configuration, but for the runs that `out` holds.

    `instances` are files, folders and sweep files (.toml). `configurations` are settings by name,
    or settings files, sweep files and presets. `seconds` to `priorities` override them all; a run
    has one thread unless told otherwise. Setting `stop` abandons the runs under way. The sweep
    gives up when others have held all of the `ray` cluster for `ray_wait` seconds.
    """
    paths, specs = _gather(instances, configurations)
    overrides = dict(
        seconds=seconds,
        generations=generations,
        threads=threads,
        device=device,
        priorities=priorities,
    )
    given = {name: value for name, value in overrides.items() if value is not None}
    # As in `hhc solve`, one budget option clears both of a file's, so `generations` is repeatable.
    budget = dict.fromkeys(BUDGET) if given.keys() & BUDGET else {}
    named = _configurations(specs, budget | given)
    if seeds is None:
        seeds = [seed for spec in specs for seed in spec.seeds] or None
    runs = _runs(paths, named, None if seeds is None else list(dict.fromkeys(seeds)))
    records = records or next((spec.records for spec in specs if spec.records), None)
    given_records = read_records(Path(records)) if records else {}
    pool = _pool(runs, workers, ray, ray_wait)

    with open_folder(Path(out)) as folder:
        to_do = folder.register(runs, given_records)
        scheduler = Scheduler(to_do, folder.store)

        def tick() -> None:
            folder.write_table()
            if progress:
                progress(scheduler.progress(len(runs)))

        try:
            tick()
            if to_do:
                with pool as opened:
                    scheduler.work(opened, tick, stop or threading.Event())
                tick()
        finally:
            folder.write_table(now=True)
            write_whole(folder.path / PAGE, page(folder.rows()))
        return SweepResult(folder.rows(runs), len(to_do) - scheduler.left, scheduler.left)


def _gather(
    instances: Paths, configurations: Mapping[str, Settings] | Paths
) -> tuple[list[Path], list[SweepSpec]]:
    paths, specs = [], []
    for path in map(Path, _listed(instances)):
        if path.suffix.lower() == ".toml" and path.is_file():
            specs.append(read_sweep_file(path))
        else:
            paths.append(path)
    if isinstance(configurations, Mapping):
        specs.append(SweepSpec(dict(configurations)))
    else:
        specs += map(read_sweep_file, _listed(configurations))
    paths += [path for spec in specs for path in spec.instances]
    if not paths:
        raise InputError("there are no instances: name files, folders or a sweep file with some")
    return paths, specs


def _listed(paths: Paths) -> list[str | Path]:
    return [paths] if isinstance(paths, str | Path) else list(paths)


def _configurations(specs: list[SweepSpec], overrides: Mapping[str, object]) -> dict[str, Settings]:
    named: dict[str, Settings] = {}
    for spec in specs:
        if both := sorted(spec.varied & overrides.keys()):
            raise InputError(f"the grid varies {both[0]}, which an option for all runs would undo")
        for name, settings in spec.configurations.items():
            if named.setdefault(as_text(name), settings) != settings:
                raise InputError(f"two different configurations are named {name!r}; rename one")
    return {
        name: parse(Settings, {"threads": 1, **settings.model_dump(exclude_none=True), **overrides})
        for name, settings in (named or {"default": Settings()}).items()
    }


def _runs(paths: list[Path], named: dict[str, Settings], seeds: list[int] | None) -> list[Run]:
    """In order of instance, so a worker reads each once and an unfinished sweep compares fairly."""
    if seeds == []:
        raise InputError("the list of seeds is empty")
    sources = find_sources(paths)
    if (count := len(sources) * len(named) * len(seeds or [0])) > MAX_RUNS:
        raise InputError(f"that is {count:,} runs, and a sweep holds at most {MAX_RUNS:,}")
    variants = list(named.items())
    if seeds:
        seeds = [parse(Settings, {"seed": seed}).seed for seed in seeds]
        variants = [(n, s.model_copy(update={"seed": seed})) for seed in seeds for n, s in variants]
    return [Run(source, name, settings) for source in sources for name, settings in variants]


def _pool(
    runs: list[Run], workers: int | None, ray: str | None, ray_wait: float
) -> AbstractContextManager[Pool]:
    """Checks what can be checked now. Nothing starts until the pool is entered."""
    if workers is not None and workers < 1:
        raise InputError(f"workers must be at least 1, not {workers}")
    if not ray_wait >= 0:
        raise InputError(f"the wait for a Ray cluster must be 0 seconds or more, not {ray_wait}")
    threads = max(run.settings.threads or 1 for run in runs)
    if ray in (None, LOCAL):
        require_cores(threads, workers)
    if ray is None:
        return nullcontext(LocalPool(threads, workers))
    parse_address(ray)
    devices = {device_to_try(run.settings) for run in runs}
    return ray_pool(ray, threads, workers, devices, ray_wait)
