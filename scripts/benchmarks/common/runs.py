"""What the benchmark scripts share: options, the public data, the referee and Markdown tables."""

import argparse
import json
import os
import platform
import subprocess
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fnmatch import fnmatch
from pathlib import Path

from hhc_gpu.errors import InputError
from hhc_gpu.formats.files import read_json
from hhc_gpu.formats.settings import read_settings
from hhc_gpu.settings import Settings, usable_cores
from hhc_gpu.sweeping import Row, SweepProgress, read_rows, sweep

CLASSIC = ("mankowska", "kummer", "italian")
WITH_RECORDS = (*CLASSIC, "roar-net", "unified", "bazirha", "bazirha-caie")
WITHOUT_RECORDS = ("no-record", "extended", "infeasible")
BEYOND_THE_REFEREE = ("extended",)
AGREEMENT = 1e-3  # The referee rounds to four decimals.


def run(main: Callable[[], None]) -> None:
    try:
        main()
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)


def words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]


def numbers(text: str) -> list[float]:
    return [float(word) for word in words(text)]


def integers(text: str) -> list[int]:
    return [int(word) for word in words(text)]


def options(doc: str | None, out: str, families: Sequence[str]) -> argparse.ArgumentParser:
    """The options that choose instances and runs. Lists are written with commas."""
    parser = argparse.ArgumentParser(
        description=doc, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--out", type=Path, default=Path("build", out), help="the sweep folder; it is resumed")
    add("--print-only", action="store_true", help="run nothing; print what the folder holds")
    add("--families", type=words, default=list(families), help="folders of HHC_BENCHMARKS")
    add("--instances", type=words, default=[], help="file names without .json; * is a wildcard")
    add("--min-patients", type=int, default=0)
    add("--max-patients", type=int, default=sys.maxsize)
    add("--seeds", type=integers, default=[1])
    add("--threads", type=int, default=2, help="for each run")
    add("--config", help="a settings file or preset to start from")
    return parser


def from_environment(variable: str, what: str) -> Path:
    path = os.environ.get(variable, "")
    if not os.path.exists(path):
        raise InputError(f"set {variable} to {what}")
    return Path(path)


def benchmarks() -> Path:
    return from_environment("HHC_BENCHMARKS", "the folder of public instances, a folder a family")


def referee() -> Path:
    return from_environment("HHC_REFEREE", "a validator script, run as SCRIPT INSTANCE PLAN")


def chosen(args: argparse.Namespace) -> list[Path]:
    """The public instances that the options select."""
    referee()
    files = [f for name in args.families for f in sorted((benchmarks() / name).glob("*.json"))]
    if absent := set(args.families) - {file.parent.name for file in files}:
        raise InputError(f"it has no instances of {', '.join(sorted(absent))}", str(benchmarks()))
    for pattern in args.instances:
        if not any(fnmatch(file.stem, pattern) for file in files):
            raise InputError(f"no instance of {', '.join(args.families)} is named {pattern}")
    files = [
        file
        for file in files
        if any(fnmatch(file.stem, pattern) for pattern in args.instances or ["*"])
        and args.min_patients <= len(read_json(file)["patients"]) <= args.max_patients
    ]
    if not files:
        raise InputError("the options select no instance")
    return files


def name_of(file: Path) -> str:
    """As a sweep names it."""
    return f"{file.parent.name}/{file.name}"


def settings_for(args: argparse.Namespace, seconds: float) -> Settings:
    base = read_settings(args.config) if args.config else Settings()
    return base.model_copy(update={"seconds": seconds, "threads": args.threads})


def swept(
    args: argparse.Namespace, files: Sequence[Path], configurations: Mapping[str, Settings]
) -> list[Row]:
    """The rows of these instances, configurations and the seeds, after running what is missing."""
    if not args.print_only:
        result = sweep(
            files, args.out, seeds=args.seeds, configurations=configurations, progress=_Counter()
        )
        print(f"{result.ran} runs done, {len(result.rows) - result.ran} reused", file=sys.stderr)
        return list(result.rows)
    names = {name_of(file) for file in files}
    held = read_rows(args.out)
    rows = [
        row
        for row in held
        if row.instance in names and row.configuration in configurations and row.seed in args.seeds
    ]
    if not rows:
        others = "; ".join(sorted({row.configuration for row in held}))
        raise InputError(f"none of its runs has these options; it has: {others}", str(args.out))
    return rows


class _Counter:
    done = -1

    def __call__(self, state: SweepProgress) -> None:
        if state.done != self.done:
            self.done = state.done
            left = f", {state.seconds_left:.0f} s left" if state.seconds_left else ""
            print(f"{state.done}/{state.total}{left}", file=sys.stderr)


def objection(instance: Path, plan: Path, objective: float) -> str:
    """Why the referee does not accept the plan at this cost. Empty if it does."""
    command = [sys.executable, str(referee()), str(instance), str(plan)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    try:
        verdict = json.loads(done.stdout)
    except ValueError:
        return f"the referee gave no verdict: {done.stderr.strip()[-200:]}"
    if verdict["violations"]:
        return f"the referee refuses it: {verdict['violations'][0]}"
    if abs(verdict["objective"] - objective) > AGREEMENT:
        return f"the referee makes it {verdict['objective']}, not {objective}"
    return ""


def refereed(rows: Sequence[Row], out: Path) -> list[Row]:
    """The rows of public instances, with a plan that the referee objects to counted invalid."""

    def judged(row: Row) -> Row:
        if not row.valid or row.family in BEYOND_THE_REFEREE:
            return row
        fault = objection(benchmarks() / row.instance, out / row.plan, row.objective or 0.0)
        return replace(row, status="invalid", message=fault) if fault else row

    with ThreadPoolExecutor(usable_cores()) as pool:
        return list(pool.map(judged, rows))


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table, or nothing if it has no rows."""
    if body := list(rows):
        print(f"\n{title}\n")
        for row in (header, ["---"] * len(header), *body):
            cells = (" ".join(str(cell).replace("|", "\\|").split()) for cell in row)
            print(f"| {' | '.join(cells)} |", flush=True)


def print_faults(rows: Iterable[Row]) -> None:
    print_table(
        "Runs without a valid plan",
        ["Instance", "Configuration", "Seed", "Status", "Why"],
        ([r.instance, r.configuration, r.seed, r.status, r.message] for r in rows if not r.valid),
    )


def print_machine(rows: Sequence[Row] = ()) -> None:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    facts = [f"{next(models, platform.machine())}, {usable_cores()} cores"]
    facts += sorted({f"device {row.device}" for row in rows if row.device})
    facts += sorted({f"{name} {version}" for row in rows for name, version in row.versions.items()})
    print(f"\n{'; '.join(facts)}.")
