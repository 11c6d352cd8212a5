"""Other solvers on the same instances, cores and clock. Our checker judges every plan.

    other_solvers.py --peers routing,cp-sat --seconds 60 --instances '*_100_1,*_200_1'
    other_solvers.py --peers pyvrp --seconds 10 --visits 200,500,1000

OR-Tools routing and CP-SAT solve classic instances. We run on a hundredth and a tenth of their time
(--ours), to see how soon we hold a plan as cheap as their last. PyVRP solves generated days, and we
run as long as it does. Nobody's clock counts imports or reading; nor does a peer's count building
its model. The models are in peers/.
"""

import argparse
import importlib
import multiprocessing
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.common import arguments, markdown, public_data, runs, validator
from hhc_gpu import InputError, Plan, check, read, read_plan, write, write_plan
from hhc_gpu.formats.files import write_whole
from hhc_gpu.sweeping import Row
from hhc_gpu.sweeping.analysis.statistics import grouped, summarise
from hhc_gpu.sweeping.analysis.tables import figure, percent
from hhc_gpu.sweeping.rows import gap_percent
from hhc_gpu.sweeping.sources import content, digest

MODULES = {"routing": "routing", "cp-sat": "cpsat", "pyvrp": "vrp"}
NAMES = {"routing": "OR-Tools routing", "cp-sat": "CP-SAT"}
GRACE_SECONDS = 120  # For building a model. A peer that takes longer has hung.


def main() -> None:
    parser = runs.parser(__doc__, "peers", public_data.CLASSIC)
    parser.add_argument("--peers", type=arguments.words, default=list(MODULES))
    parser.add_argument("--seconds", type=float, default=60.0, help="for each peer")
    parser.add_argument("--ours", type=arguments.numbers, help="our budgets against OR-Tools")
    parser.add_argument("--visits", type=arguments.integers, default=[200, 500, 1000])
    args = parser.parse_args()
    if unknown := set(args.peers) - set(MODULES):
        parser.error(f"no peer {', '.join(unknown)}; there are {', '.join(MODULES)}")
    rows = []
    if linked := [peer for peer in args.peers if peer in NAMES]:
        rows += against_or_tools(args, linked)
    if "pyvrp" in args.peers:
        rows += against_pyvrp(args)
    markdown.print_faults(rows)
    markdown.print_machine(rows)
    print(f"OR-Tools {version('ortools')}; PyVRP {version('pyvrp')}.")


def against_or_tools(args: argparse.Namespace, peers: Sequence[str]) -> list[Row]:
    if set(args.families) - set(public_data.CLASSIC):
        raise InputError(f"the OR-Tools models are for {', '.join(public_data.CLASSIC)} only")
    files = runs.instance_files(args)
    budgets = sorted(args.ours or [args.seconds / 100, args.seconds / 10])
    configurations = {f"{s:g} s": runs.settings_for(args, s) for s in budgets}
    rows = runs.validated(runs.sweep_rows(args, files, configurations), args.out)
    table = []
    for file in files:
        ours = [row for row in rows if row.instance == runs.name_of(file)]
        by_budget = grouped(ours, lambda row: row.configuration)
        costs = [figure(summarise(by_budget.get(n, [])).mean_objective) for n in configurations]
        for peer in peers:
            cost = peer_cost(args, peer, file)
            reached = slowest_to_reach(ours, float("inf") if isinstance(cost, str) else cost)
            table.append(
                [
                    runs.name_of(file),
                    NAMES[peer],
                    cost if isinstance(cost, str) else figure(cost),
                    *costs,
                    "not reached" if reached is None else f"{reached:.3f} s",
                    figure(reached and args.seconds / reached, ",.0f"),
                ]
            )
    header = ["Instance", "Peer", f"Its cost, {args.seconds:g} s"]
    header += [*(f"Ours, {name}" for name in configurations), "We match it after", "Times sooner"]
    markdown.print_table(f"Linked visits, {args.threads} cores each", header, table)
    return rows


def slowest_to_reach(rows: Sequence[Row], cost: float) -> float | None:
    """Of the budgets with which every seed gets there, the soonest one's slowest seed."""
    times = []
    for seeds in grouped(rows, lambda row: row.configuration).values():
        each = [row.seconds_to_reach(cost) if row.valid else None for row in seeds]
        if None not in each:
            times.append(max(seconds or 0.0 for seconds in each))
    return min(times, default=None)


def against_pyvrp(args: argparse.Namespace) -> list[Row]:
    from benchmarks.peers.vrp import single_visits

    days = {
        args.out / "generated" / f"{kind}-{visits}.json": (kind, visits)
        for kind in ("mixed", "alike")
        for visits in args.visits
    }
    files = list(days)
    for file, (kind, visits) in days.items():
        if not args.print_only:
            file.parent.mkdir(parents=True, exist_ok=True)
            write(single_visits(visits, seed=1, alike=kind == "alike"), file)
    budget = {f"{args.seconds:g} s": runs.settings_for(args, args.seconds)}
    rows = runs.sweep_rows(args, files, budget)
    table = []
    for file, day in days.items():
        ours = summarise([row for row in rows if row.instance == runs.name_of(file)])
        cost, mean = peer_cost(args, "pyvrp", file), ours.mean_objective
        gap = None if isinstance(cost, str) or mean is None else gap_percent(mean, cost)
        theirs = cost if isinstance(cost, str) else figure(cost)
        table.append([*day, theirs, figure(mean), f"{ours.valid}/{ours.runs}", percent(gap)])
    title = f"Single visits: minutes of travel after {args.seconds:g} s on {args.threads} cores"
    header = ["Caregivers", "Visits", "PyVRP", "Ours", "Ours valid", "Our gap"]
    markdown.print_table(title, header, table)
    return rows


def peer_cost(args: argparse.Namespace, peer: str, file: Path) -> float | str:
    """The checker's cost of the peer's plan, or why there is none. The plan is kept for reuse."""
    name = f"{file.stem}.{digest(content(file))[:8]}.{args.seconds:g}s.{args.threads}-cores"
    stored, nothing = (args.out / peer / f"{name}.{suffix}" for suffix in ("json", "none"))
    if not (stored.exists() or nothing.exists()):
        if args.print_only:
            return "not run"
        stored.parent.mkdir(parents=True, exist_ok=True)
        if plan := best_plan(peer, file, args.seconds, args.threads):
            write_plan(read(file), plan, stored)
        else:
            write_whole(nothing, "")
    if not stored.exists():
        return "no plan"
    instance = read(file)
    verdict = check(instance, read_plan(stored, instance))
    fault = "" if verdict.valid else verdict.violations[0].message
    if peer in NAMES:
        fault = fault or validator.objection(file, stored, {"objective": verdict.objective})
    return f"invalid: {fault}" if fault else verdict.objective


def best_plan(peer: str, file: Path, seconds: float, cores: int) -> Plan | None:
    """CP-SAT is told how many cores it has; the others run once on each, told which it is."""
    calls = [(peer, file, seconds, n) for n in ([cores] if peer == "cp-sat" else range(cores))]
    with multiprocessing.get_context("spawn").Pool(len(calls)) as pool:
        answers = pool.starmap_async(search, calls).get(seconds + GRACE_SECONDS)
    found = [answer for answer in answers if answer]
    return min(found, key=lambda answer: answer[1])[0] if found else None


def search(peer: str, file: Path, seconds: float, cores: int) -> tuple[Plan, float] | None:
    """A model that prices its own plan otherwise than the checker does is not a fair one."""
    instance = read(file)
    answer: tuple[Plan, float] | None
    answer = importlib.import_module(f"benchmarks.peers.{MODULES[peer]}").solve(
        instance, seconds, cores
    )
    if answer and abs((cost := check(instance, answer[0]).objective) - answer[1]) > 0.01:
        raise AssertionError(f"{peer} prices {file.name} at {answer[1]}, the checker at {cost}")
    return answer


if __name__ == "__main__":
    arguments.run(main)
