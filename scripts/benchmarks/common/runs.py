"""Runs on the public days, as a sweep that is kept and resumed."""

import argparse
import sys
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from benchmarks.common import arguments, public_data, validator
from benchmarks.common.arguments import integers, words
from hhc_gpu import InputError, Settings, read, read_settings, sweep
from hhc_gpu.settings import usable_cores
from hhc_gpu.sweeping import Row, SweepProgress, read_rows

INSTANCES = "instances"  # The folder in a sweep that has a copy of each, under its name.


def parser(doc: str | None, out: str, families: Sequence[str]) -> argparse.ArgumentParser:
    """With the options that choose instances and runs."""
    options = arguments.parser(doc)
    add = options.add_argument
    add("--out", type=Path, default=Path("build", out), help="the sweep folder; it is resumed")
    add("--print-only", action="store_true", help="run nothing; print what the folder holds")
    add("--families", type=words, default=list(families), help=",".join(families))
    add("--instances", type=words, default=[], help="file names without .json; * is a wildcard")
    add("--min-patients", type=int, default=0)
    add("--max-patients", type=int, default=sys.maxsize)
    add("--seeds", type=integers, default=[1])
    add("--threads", type=int, default=2, help="for each run")
    add("--config", help="a settings file or preset to start from")
    return options


def instance_files(args: argparse.Namespace) -> list[Path]:
    """Copies of the chosen instances. A sweep takes its names and families from their paths."""
    validator.script()  # A wrong path should be reported before the runs, not after.
    copies = []
    for name, file in public_data.select(args.families, args.instances).items():
        if args.min_patients <= len(read(file).patients) <= args.max_patients:
            copies.append(copy := args.out / INSTANCES / name)
            if not args.print_only:
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(file.read_bytes())
    if not copies:
        raise InputError("the options select no instance")
    return copies


def name_of(file: Path) -> str:
    """As a sweep names it."""
    return f"{file.parent.name}/{file.name}"


def settings_for(args: argparse.Namespace, seconds: float) -> Settings:
    base = read_settings(args.config) if args.config else Settings()
    return base.model_copy(update={"seconds": seconds, "threads": args.threads})


def sweep_rows(
    args: argparse.Namespace, files: Sequence[Path], configurations: Mapping[str, Settings]
) -> list[Row]:
    """The rows of these instances, configurations and the seeds, after running what is missing."""
    if not args.print_only:
        result = sweep(
            files,
            args.out,
            seeds=args.seeds,
            configurations=configurations,
            progress=_ProgressPrinter(),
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


class _ProgressPrinter:
    done = -1

    def __call__(self, state: SweepProgress) -> None:
        if state.done != self.done:
            self.done = state.done
            left = f", {state.seconds_left:.0f} s left" if state.seconds_left else ""
            print(f"{state.done}/{state.total}{left}", file=sys.stderr)


def validated(rows: Sequence[Row], out: Path) -> list[Row]:
    """The rows of public instances, with a plan that the validator objects to counted invalid."""

    def judged(row: Row) -> Row:
        # The extended files state no weights, so only this project gives their plans a cost.
        if not row.valid or row.family == "extended":
            return row
        cost = {"objective": row.objective or 0.0}
        fault = validator.objection(out / INSTANCES / row.instance, out / row.plan, cost)
        return replace(row, status="invalid", message=fault) if fault else row

    with ThreadPoolExecutor(usable_cores()) as pool:
        return list(pool.map(judged, rows))
