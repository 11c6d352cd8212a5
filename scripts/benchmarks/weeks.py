"""Benchmarks of the weekly problems. Every run has a process of its own, for its peak memory.

    weeks.py exact       the search against CP-SAT, at the papers' sizes
    weeks.py decompose   --decompose against the whole search, on large fixed-jobs weeks
    weeks.py merate      the three objectives against their best known values
    weeks.py policies    what each pattern policy gives and reaches, on the full Merate weeks

The last two need HHC_BENCHMARKS.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, get_args

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.common import arguments, markdown, public_data, validator
from hhc_gpu import InputError, Instance, Plan, Settings, Verdict, check, read, solve, write_plan
from hhc_gpu.generators import generate
from hhc_gpu.settings import Objective
from hhc_gpu.transforms.clusters import decompose
from hhc_gpu.transforms.patterns import with_patterns

T = TypeVar("T")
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
    parser = arguments.parser(__doc__)
    commands = parser.add_subparsers(required=True)

    def command(name: str, action: Callable[[argparse.Namespace], None]) -> Callable[..., object]:
        own = commands.add_parser(name, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
        own.set_defaults(action=action)
        own.add_argument("--threads", type=int, default=2, help="for each run")
        own.add_argument("--seed", type=int, default=1, help="of the search")
        return own.add_argument

    add = command("exact", against_exact)
    add("--kinds", type=arguments.words, default="teams,fixed-jobs,recurring", help="or care-plans")
    add("--instances", type=int, default=1, help="of each kind")
    add("--patients", type=int, help="instead of the paper's number")
    add("--seconds", type=arguments.numbers, default="5,30", help="of the search")
    add("--exact-seconds", type=arguments.numbers, default="60,300", help="one for each of those")
    add = command("decompose", against_decomposition)
    add("--instances", type=int, default=10, help="how many weeks")
    add("--patients", type=int, default=30, help="in each")
    add("--seconds", type=float, default=10, help="of each search")
    add = command("merate", against_merate)
    add("--instances", type=arguments.words, default="*", help="file names without .txt")
    add("--objectives", type=arguments.words, default=",".join(COMPONENT), help="which to run")
    add("--seconds", type=float, default=10, help="for the small files")
    add("--full-seconds", type=arguments.numbers, default="10,60", help="for the full weeks")
    add = command("policies", compare_policies)
    add("--instances", type=arguments.words, default=",".join(FULL_WEEKS), help="file names")
    add("--objective", choices=get_args(Objective), default="maxmin", help="of each search")
    add("--seconds", type=float, default=10, help="of each search")
    args = parser.parse_args()
    args.action(args)
    markdown.print_machine()


def against_exact(args: argparse.Namespace) -> None:
    if len(args.seconds) != len(args.exact_seconds) or set(args.kinds) - set(EXACT_PATIENTS):
        kinds = ", ".join(EXACT_PATIENTS)
        raise InputError(f"give as many --exact-seconds as --seconds, and --kinds from {kinds}")
    print_header(
        "Week", "Search", "Cost", "CP-SAT", "Its cost", "Its bound", "As good", "Peak memory"
    )
    for kind in args.kinds:
        for number in range(1, args.instances + 1):
            week = generate(kind, args.patients or EXACT_PATIENTS[kind], number, matrix=True)
            history, bound = in_own_process(
                exact_run, kind, week, max(args.exact_seconds), args.threads
            )
            for seconds, limit in zip(args.seconds, args.exact_seconds, strict=True):
                ours = searched(args, week, seconds)
                theirs = min((cost for time, cost in history if time <= limit), default=None)
                as_good = ours.cost is not None and (theirs is None or ours.cost <= theirs + 1e-4)
                ends = cost_text(theirs), cost_text(bound), yes(as_good), memory(ours)
                print_row(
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
    from benchmarks.exact_models import solve_exactly  # Only this process loads CP-SAT.

    outcome = solve_exactly(kind, week.model_dump(mode="json"), seconds=seconds, threads=threads)
    history: list[tuple[float, float]] = outcome.history
    if outcome.plan is not None:
        verdict = check(week, Plan.model_validate(outcome.plan))
        if not verdict.valid or verdict.objective > outcome.objective + 1e-4:
            raise RuntimeError(f"the checker disputes CP-SAT's {outcome.objective}: {verdict}")
        history.append((min(history[-1][0], seconds), verdict.objective))
    return history, outcome.bound


def against_decomposition(args: argparse.Namespace) -> None:
    print_header("Week", "Parts", "Whole search", "Decomposed", "Difference", "Peak memory")
    for number in range(1, args.instances + 1):
        week = generate("fixed-jobs", args.patients, number)
        parts = len(decompose(week, Settings().decomposition))
        whole, split = (searched(args, week, args.seconds, decompose=d) for d in (False, True))
        change = f"{split.cost / whole.cost - 1:+.3%}" if whole.cost and split.cost else "-"
        costs = cost_text(whole.cost), cost_text(split.cost)
        print_row(week.metadata.name, parts, *costs, change, memory(whole, split))


def against_merate(args: argparse.Namespace) -> None:
    if unknown := set(args.objectives) - set(COMPONENT):
        raise InputError(f"there is no objective {min(unknown)}")
    files = merate_files(args.instances)
    print_header(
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
    for name, file in files.items():
        stem = Path(name).stem
        week, bound = read(file), FULL_WEEKS.get(stem)
        for objective in args.objectives:
            for seconds in args.full_seconds if bound else [args.seconds]:
                run = searched(args, week, seconds, objective=objective)
                first = stem, objective, f"{seconds:g} s"
                target = public_data.unrecorded()[name][objective]
                if fault := objection(file, week, run):
                    print_row(*first, fault, f"{target:g}", "no", "-", "-", memory(run))
                    continue
                value = run.verdict.components[COMPONENT[objective]]
                ahead = value - target if objective == "maxmin" else target - value
                gap = f"{1 - value / bound:.2%}" if bound and objective == "maxmin" else "-"
                judged = f"{value:g}", f"{target:g}", yes(ahead >= -TOLERANCE), gap
                print_row(*first, *judged, travel(run), memory(run))


def compare_policies(args: argparse.Namespace) -> None:
    """The provider's own plan is not published, so `from-plan` starts from that of `all`."""
    files = merate_files(args.instances)
    policies: list[dict[str, Any]] = [
        {"patterns": p} for p in ("file", "all", "greedy", "from-plan")
    ]
    policies += [{"patterns": "flow", "flow_capacity": share} for share in (0.5, 0.75, 1.0)]
    print_header("File", "Policy", "Patterns", args.objective, "Travel", "Peak memory")
    for file in files.values():
        week, free_plan = read(file), None
        for keys in policies:
            policy, capacity = keys["patterns"], keys.get("flow_capacity", 1.0)
            name = f"flow, {capacity:.0%}" if policy == "flow" else policy
            start = free_plan if policy == "from-plan" else None
            try:
                _, count = with_patterns(week, policy, capacity=capacity, plan=start)
            except InputError as error:
                print_row(file.stem, name, "-", error, "-", "-")
                continue
            run = searched(args, week, args.seconds, start, objective=args.objective, **keys)
            free_plan = run.plan if policy == "all" else free_plan
            fault = objection(file, week, run, any_pattern=policy != "file")
            value = fault or f"{run.verdict.components[COMPONENT[args.objective]]:g}"
            print_row(file.stem, name, count, value, travel(run), memory(run))


def merate_files(patterns: Sequence[str]) -> dict[str, Path]:
    validator.script()  # A wrong path should be reported before the runs, not after.
    return public_data.select(["merate"], patterns)


def objection(file: Path, week: Instance, run: Run, any_pattern: bool = False) -> str:
    """Why the checker or the validator refuses the plan or its figures. Empty if neither does."""
    if not run.verdict.valid:
        return f"invalid: {run.verdict.violations[0].message}"
    figures = {name: run.verdict.components[name] for name in COMPONENT.values()}
    with tempfile.TemporaryDirectory() as folder:
        write_plan(week, run.plan, plan := Path(folder, "plan.json"))
        options = ["--any-pattern"] * any_pattern
        return validator.objection(file, plan, figures, *options, tolerance=TOLERANCE)


def searched(
    args: argparse.Namespace, week: Instance, seconds: float, start: Plan | None = None, **keys: Any
) -> Run:
    settings = Settings(seconds=seconds, seed=args.seed, threads=args.threads, **keys)
    return in_own_process(search_run, week, settings, start)


def search_run(week: Instance, settings: Settings, start: Plan | None) -> Run:
    result = solve(week, settings, start_from=start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # Bytes on macOS, else kilobytes.
    return Run(result.plan, result.verdict, peak / 1024 ** (2 if sys.platform == "darwin" else 1))


def in_own_process(function: Callable[..., T], *values: object) -> T:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *values).result()


def print_header(*header: str) -> None:
    print_row(*header)
    print_row(*["---"] * len(header))


def print_row(*cells: object) -> None:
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
    arguments.run(main)
