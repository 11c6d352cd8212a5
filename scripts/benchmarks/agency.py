"""An agency's week: its cost by the seconds, by the threads, and at ten times the size.

    agency.py cost --seconds 10,60 --other OTHER_VENV/bin/python --other-seconds 60
    agency.py threads --seconds 10 --seeds 1,2,3,4,5,6
    agency.py copies --copies 10 --seconds 10

The weeks are those of `hhc generate agency --seed N`, or the --files that you name. Every run is
`hhc solve` in a process of its own, and only a plan that `hhc check` accepts has a cost.
"""

import argparse
import math
import os
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import hhc_gpu
from benchmarks.common import arguments, markdown
from benchmarks.common.processes import measured
from hhc_gpu import InputError, Instance
from hhc_gpu.generators import generate

DEGREES_APART = 10  # Of longitude, which leaves the distances within a copy as they are.


def solve(
    file: Path, seconds: float, seed: int, threads: int, python: str = sys.executable
) -> tuple[float, str]:
    """The cost and the peak memory. It runs beside the file, so that no checkout is imported."""
    plan = file.with_suffix(".plan.json")
    options = [f"--seconds={seconds}", f"--seed={seed}", f"--threads={threads}", "--device=cpu"]
    command = [python, "-m", "hhc_gpu", "solve", str(file), "-o", str(plan), *options]
    environment = os.environ | ({} if python == sys.executable else {"PYTHONPATH": ""})
    _, facts = measured(command, cwd=file.parent, env=environment)
    week = hhc_gpu.read(file)
    verdict = hhc_gpu.check(week, hhc_gpu.read_plan(plan, week))
    if not verdict.valid:
        raise InputError(f"a plan breaks a rule: {verdict.violations[0].message}", file.stem)
    print(f"{file.stem}, {python}, {' '.join(options)}: {verdict.objective}", file=sys.stderr)
    return verdict.objective, facts["memory"]


def weeks(args: argparse.Namespace, folder: Path) -> Iterator[Path]:
    """Each as a JSON file in the folder."""
    found = {file.stem: hhc_gpu.read(file) for file in args.files}
    found = found or {f"agency-{n}": generate("agency", seed=n, matrix=False) for n in args.weeks}
    for name, week in found.items():
        hhc_gpu.write(week, file := folder / f"{name}.json")
        yield file


def summary(costs: list[float]) -> str:
    spread = f" ({min(costs):,.0f} to {max(costs):,.0f})" if len(costs) > 1 else ""
    return f"{fmean(costs):,.0f}{spread}"


def by_seconds(args: argparse.Namespace, files: Iterator[Path]) -> None:
    columns = {f"{seconds:g} s": (seconds, sys.executable) for seconds in args.seconds}
    if args.other:
        other = str(args.other.absolute())
        columns |= {f"The other, {s:g} s": (s, other) for s in args.other_seconds}
    table = []
    for file in files:
        costs = defaultdict(list)
        for seed in args.seeds:  # The versions take turns, so that a slow spell hits both.
            for name, (seconds, python) in columns.items():
                costs[name].append(solve(file, seconds, seed, args.threads, python)[0])
        table.append([file.stem, *map(summary, costs.values())])
    markdown.print_table("Mean cost, and its range over the seeds", ["Week", *columns], table)


def speed_up(shared: float, alone: float, alone_for_longer: float, threads: int) -> float:
    """How much longer one thread needs for the `shared` cost, if cost is linear in log time."""
    gain = alone - alone_for_longer
    return float(threads ** ((alone - shared) / gain)) if gain > 0 else math.nan


def by_threads(args: argparse.Namespace, files: Iterator[Path]) -> None:
    runs = [(args.seconds, args.threads), (args.seconds, 1), (args.seconds * args.threads, 1)]
    table = []
    for file in files:
        by_seed = [[solve(file, s, seed, n)[0] for s, n in runs] for seed in args.seeds]
        costs = [list(column) for column in zip(*by_seed, strict=True)]
        shared, alone, longer = map(fmean, costs)
        factor = speed_up(shared, alone, longer, args.threads)
        table.append([file.stem, *map(summary, costs), f"{factor:.2f}"])
    header = ["Week", *(f"{n} threads, {s:g} s" for s, n in runs), "Times faster to that cost"]
    markdown.print_table("Mean cost, and its range over the seeds", header, table)


def far_apart(week: Instance, count: int) -> Instance:
    """So many copies of a week that no caregiver would drive between."""
    estimate = week.travel_estimate
    if week.distances is not None or estimate is None or estimate.coordinates != "lon_lat":
        raise InputError("only a week with longitudes and latitudes, and no matrix, can be copied")
    if count * DEGREES_APART > 360:
        raise InputError(f"at most {360 // DEGREES_APART} copies fit round the globe")
    data = week.model_dump(mode="json", exclude_defaults=True)
    parts = ("terminal_points", "caregivers", "patients")
    copies: dict[str, list[object]] = {part: [] for part in parts}
    for copy in range(count):
        for part in parts:
            for one in data[part]:
                moved = dict(one)
                for key in {"id", "departing_point", "arrival_point"} & one.keys():
                    moved[key] = f"{one[key]}-{copy}"
                for key in {"preferred_caregivers", "incompatible_caregivers"} & one.keys():
                    moved[key] = [f"{name}-{copy}" for name in one[key]]
                if "location" in one:
                    east, north = one["location"]
                    moved["location"] = (east + copy * DEGREES_APART + 180) % 360 - 180, north
                copies[part].append(moved)
    return Instance.model_validate(data | copies)


def by_copies(args: argparse.Namespace, files: Iterator[Path]) -> None:
    table = []
    for file in files:
        one = fmean(solve(file, args.seconds, seed, args.threads)[0] for seed in args.seeds)
        hhc_gpu.write(far_apart(hhc_gpu.read(file), args.copies), file)
        cost, memory = solve(file, args.seconds * args.copies, args.seeds[0], args.threads)
        excess = cost / (args.copies * one) - 1
        table.append([file.stem, f"{one:,.0f}", f"{cost:,.0f}", f"{excess:+.1%}", memory])
    header = ["Week", f"One, {args.seconds:g} s", f"All, {args.seconds * args.copies:g} s"]
    markdown.print_table(
        f"{args.copies} far-apart copies", [*header, "For each copy", "Peak memory"], table
    )


def main() -> None:
    parser = arguments.parser(__doc__)
    commands = parser.add_subparsers(required=True)
    for name, action in (("cost", by_seconds), ("threads", by_threads), ("copies", by_copies)):
        command = commands.add_parser(name)
        command.set_defaults(action=action)
        add = command.add_argument
        add("--files", type=Path, nargs="+", default=[], help="in place of generated weeks")
        add("--weeks", type=arguments.integers, default=[1], help="seeds of the generator")
        add("--seeds", type=arguments.integers, default=[1], help="of the search")
        add("--threads", type=int, default=2)
        if name == "cost":
            add("--seconds", type=arguments.numbers, default=[10, 60])
            add("--other", type=Path, help="the Python of another version's environment")
            add("--other-seconds", type=arguments.numbers, default=[60])
        else:
            add("--seconds", type=float, default=10)
        if name == "copies":
            add("--copies", type=int, default=10)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        args.action(args, weeks(args, Path(folder)))
    markdown.print_machine()


if __name__ == "__main__":
    arguments.run(main)
