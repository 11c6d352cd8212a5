"""Benchmarks of the weekly problems. Every run has a process of its own, for its peak memory.

    bench_weeks.py exact       the search against CP-SAT, at the papers' sizes
    bench_weeks.py decompose   --decompose against the whole search, on large fixed-jobs weeks
    bench_weeks.py merate      the three objectives against merate.csv
    bench_weeks.py policies    what each pattern policy gives and reaches, on the full Merate weeks

The last two need HHC_BENCHMARKS and HHC_REFEREE.
"""

import argparse
import csv
import importlib
import json
import multiprocessing
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path
from typing import Any, TypeVar, get_args

import harness

from hhc_gpu.checker import check
from hhc_gpu.errors import InputError
from hhc_gpu.formats import read, write_plan
from hhc_gpu.generators import generate
from hhc_gpu.model import Instance, Plan, Verdict
from hhc_gpu.settings import Objective, Settings
from hhc_gpu.solving import solve
from hhc_gpu.transforms.clusters import decompose
from hhc_gpu.transforms.patterns import with_patterns

T = TypeVar("T")
EXACT_MODELS = Path(__file__).resolve().parents[1] / "tests" / "exact"
# Care plans have the size of the smallest Merate file: a full week's model has a million arcs.
EXACT_PATIENTS = {"teams": 40, "fixed-jobs": 30, "recurring": 95, "care-plans": 40}
COMPONENT = {"travel": "travel_time", "minmax": "max_utilisation", "maxmin": "min_utilisation"}
# The full weeks, and the bound that a linear relaxation puts on their smallest utilisation.
FULL_WEEKS = {"0106-10-128-11-0": 0.3461, "0407-8-162-11-0": 0.5115}
TOLERANCE = 1e-7


@dataclass(frozen=True)
class Run:
    plan: Plan
    verdict: Verdict
    megabytes: float

    @property
    def cost(self) -> float | None:
        return self.verdict.objective if self.verdict.valid else None


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(required=True)

    def command(name: str, action: Callable[[argparse.Namespace], None]) -> Callable[..., object]:
        own = commands.add_parser(name, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
        own.set_defaults(action=action)
        own.add_argument("--threads", type=int, default=2, help="for each run")
        own.add_argument("--seed", type=int, default=1, help="of the search")
        return own.add_argument

    add = command("exact", against_exact)
    add("--kinds", type=harness.words, default="teams,fixed-jobs,recurring", help="or care-plans")
    add("--instances", type=int, default=1, help="of each kind")
    add("--patients", type=int, help="instead of the paper's number")
    add("--seconds", type=harness.numbers, default="5,30", help="of the search")
    add("--exact-seconds", type=harness.numbers, default="60,300", help="one for each of those")
    add = command("decompose", against_decomposition)
    add("--instances", type=int, default=10, help="how many weeks")
    add("--patients", type=int, default=30, help="in each")
    add("--seconds", type=float, default=10, help="of each search")
    add = command("merate", against_merate)
    add("--instances", type=harness.words, default="*", help="file names without .txt")
    add("--objectives", type=harness.words, default=",".join(COMPONENT), help="which to run")
    add("--seconds", type=float, default=10, help="for the small files")
    add("--full-seconds", type=harness.numbers, default="10,60", help="for the full weeks")
    add = command("policies", compare_policies)
    add("--instances", type=harness.words, default=",".join(FULL_WEEKS), help="file names")
    add("--objective", choices=get_args(Objective), default="maxmin", help="of each search")
    add("--seconds", type=float, default=10, help="of each search")
    args = parser.parse_args()
    args.action(args)
    harness.print_machine()


def against_exact(args: argparse.Namespace) -> None:
    if len(args.seconds) != len(args.exact_seconds) or set(args.kinds) - set(EXACT_PATIENTS):
        kinds = ", ".join(EXACT_PATIENTS)
        raise InputError(f"give as many --exact-seconds as --seconds, and --kinds from {kinds}")
    begin("Week", "Search", "Cost", "CP-SAT", "Its cost", "Its bound", "As good", "Peak memory")
    for kind in args.kinds:
        for number in range(1, args.instances + 1):
            week = generate(kind, args.patients or EXACT_PATIENTS[kind], number, matrix=True)
            history, bound = apart(exact_run, kind, week, max(args.exact_seconds), args.threads)
            for seconds, limit in zip(args.seconds, args.exact_seconds, strict=True):
                ours = searched(args, week, seconds)
                theirs = min((cost for time, cost in history if time <= limit), default=None)
                as_good = ours.cost is not None and (theirs is None or ours.cost <= theirs + 1e-4)
                ends = cost_text(theirs), cost_text(bound), yes(as_good), memory(ours)
                row(
                    week.metadata.name,
                    f"{seconds:g} s",
                    cost_text(ours.cost),
                    f"{limit:g} s",
                    *ends,
                )


def exact_run(
    kind: str, week: Instance, seconds: float, threads: int
) -> tuple[list[tuple[float, float]], float]:
    """CP-SAT's improvements and bound. Its last plan is checked, and counts at the checked cost."""
    sys.path.insert(0, str(EXACT_MODELS))
    models = importlib.import_module("exact_models")
    outcome = models.solve_exactly(
        kind, week.model_dump(mode="json"), seconds=seconds, threads=threads
    )
    history: list[tuple[float, float]] = outcome.history
    if outcome.plan is not None:
        verdict = check(week, Plan.model_validate(outcome.plan))
        if not verdict.valid or verdict.objective > outcome.objective + 1e-4:
            raise RuntimeError(f"the checker disputes CP-SAT's {outcome.objective}: {verdict}")
        history.append((min(history[-1][0], seconds), verdict.objective))
    return history, outcome.bound


def against_decomposition(args: argparse.Namespace) -> None:
    begin("Week", "Parts", "Whole search", "Decomposed", "Difference", "Peak memory")
    for number in range(1, args.instances + 1):
        week = generate("fixed-jobs", args.patients, number)
        parts = len(decompose(week, Settings().decomposition))
        whole, split = (searched(args, week, args.seconds, decompose=d) for d in (False, True))
        change = f"{split.cost / whole.cost - 1:+.3%}" if whole.cost and split.cost else "-"
        costs = cost_text(whole.cost), cost_text(split.cost)
        row(week.metadata.name, parts, *costs, change, memory(whole, split))


def against_merate(args: argparse.Namespace) -> None:
    if unknown := set(args.objectives) - set(COMPONENT):
        raise InputError(f"there is no objective {min(unknown)}")
    files = merate_files(args.instances)
    with (harness.benchmarks() / "merate.csv").open(encoding="utf-8", newline="") as table:
        known = {Path(line["instance"]).stem: line for line in csv.DictReader(table)}
    begin(
        "File",
        "Objective",
        "Search",
        "Value",
        "Known",
        "As good",
        "Below bound",
        "Travel",
        "Memory",
    )
    for file in files:
        week, bound = read(file), FULL_WEEKS.get(file.stem)
        for objective in args.objectives:
            for seconds in args.full_seconds if bound else [args.seconds]:
                run = searched(args, week, seconds, objective=objective)
                first = file.stem, objective, f"{seconds:g} s"
                target = float(known[file.stem][objective])
                if fault := objection(file, week, run):
                    row(*first, fault, f"{target:g}", "no", "-", "-", memory(run))
                    continue
                value = run.verdict.components[COMPONENT[objective]]
                ahead = value - target if objective == "maxmin" else target - value
                gap = f"{1 - value / bound:.2%}" if bound and objective == "maxmin" else "-"
                judged = f"{value:g}", f"{target:g}", yes(ahead >= -TOLERANCE), gap
                row(*first, *judged, travel(run), memory(run))


def compare_policies(args: argparse.Namespace) -> None:
    """The provider's own plan is not published, so `from-plan` starts from that of `all`."""
    files = merate_files(args.instances)
    policies: list[dict[str, Any]] = [
        {"patterns": p} for p in ("file", "all", "greedy", "from-plan")
    ]
    policies += [{"patterns": "flow", "flow_capacity": share} for share in (0.5, 0.75, 1.0)]
    begin("File", "Policy", "Patterns", args.objective, "Travel", "Peak memory")
    for file in files:
        week, free_plan = read(file), None
        for keys in policies:
            policy, capacity = keys["patterns"], keys.get("flow_capacity", 1.0)
            name = f"flow, {capacity:.0%}" if policy == "flow" else policy
            start = free_plan if policy == "from-plan" else None
            try:
                _, count = with_patterns(week, policy, capacity=capacity, plan=start)
            except InputError as error:
                row(file.stem, name, "-", error, "-", "-")
                continue
            run = searched(args, week, args.seconds, start, objective=args.objective, **keys)
            free_plan = run.plan if policy == "all" else free_plan
            fault = objection(file, week, run, any_pattern=policy != "file")
            value = fault or f"{run.verdict.components[COMPONENT[args.objective]]:g}"
            row(file.stem, name, count, value, travel(run), memory(run))


def merate_files(names: Sequence[str]) -> list[Path]:
    harness.referee()
    found = sorted((harness.benchmarks() / "merate").glob("*.txt"))
    if files := [file for file in found if any(fnmatch(file.stem, name) for name in names)]:
        return files
    raise InputError(f"no Merate file is named {', '.join(names)}")


def objection(file: Path, week: Instance, run: Run, any_pattern: bool = False) -> str:
    """Why the checker or the referee does not accept the plan and its figures. Empty if both do."""
    if not run.verdict.valid:
        return f"invalid: {run.verdict.violations[0].message}"
    with tempfile.TemporaryDirectory() as folder:
        plan = Path(folder, "plan.json")
        write_plan(week, run.plan, plan)
        command = [sys.executable, str(harness.referee()), str(file), str(plan)]
        command += ["--any-pattern"] * any_pattern
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    if not done.stdout:
        return f"no verdict: {done.stderr.strip()[-200:]}"
    verdict = json.loads(done.stdout)
    if verdict["violations"]:
        return f"refused: {verdict['violations'][0]}"
    for name, value in verdict["components"].items():
        if abs(value - run.verdict.components[name]) > TOLERANCE:
            return f"the referee makes {name} {value}"
    return ""


def searched(
    args: argparse.Namespace, week: Instance, seconds: float, start: Plan | None = None, **keys: Any
) -> Run:
    settings = Settings(seconds=seconds, seed=args.seed, threads=args.threads, **keys)
    return apart(search_run, week, settings, start)


def search_run(week: Instance, settings: Settings, start: Plan | None) -> Run:
    result = solve(week, settings, start_from=start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # Bytes on macOS, else kilobytes.
    return Run(result.plan, result.verdict, peak / 1024 ** (2 if sys.platform == "darwin" else 1))


def apart(function: Callable[..., T], *arguments: object) -> T:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def begin(*header: str) -> None:
    row(*header)
    row(*["---"] * len(header))


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def cost_text(cost: float | None) -> str:
    return "no valid plan" if cost is None else f"{cost:,.2f}".removesuffix(".00")


def yes(holds: bool) -> str:
    return "yes" if holds else "no"


def travel(run: Run) -> str:
    return f"{run.verdict.components['travel_time']:g}"


def memory(*runs: Run) -> str:
    return f"{max(run.megabytes for run in runs):.0f} MB"


if __name__ == "__main__":
    harness.run(main)
