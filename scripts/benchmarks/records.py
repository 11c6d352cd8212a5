"""Gaps to the records on the public daily instances.

records.py --seconds 10
records.py --seconds 60 --families mankowska,kummer,italian --min-patients 200
records.py --seconds 1,10,60,300 --instances '*_300_1,i-185' --plot gap.svg
"""

import sys
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.common import arguments, markdown, public_data, runs
from hhc_gpu import InputError, Instance, Plan, check, read, read_plan
from hhc_gpu.diagnosis.unserved import unserved
from hhc_gpu.formats.files import write_whole
from hhc_gpu.sweeping import Row
from hhc_gpu.sweeping.analysis.curves import Curve, chart
from hhc_gpu.sweeping.analysis.page import svg
from hhc_gpu.sweeping.analysis.statistics import grouped, summarise
from hhc_gpu.sweeping.analysis.tables import figure, percent

PLOTTED_APART = 7  # More instances than this are plotted by family.
TRADED = ("total_waiting_time", "workload_balance", "travel_time")


def main() -> None:
    parser = runs.parser(__doc__, "records", public_data.WITH_RECORDS + public_data.WITHOUT_RECORDS)
    parser.add_argument("--seconds", type=arguments.numbers, default=[10.0], help="budgets")
    parser.add_argument("--each", action="store_true", help="also print every run")
    parser.add_argument("--plot", type=Path, help="an SVG file of gap against budget")
    args = parser.parse_args()
    budgets = {f"{seconds:g} s": seconds for seconds in sorted(args.seconds)}
    configurations = {name: runs.settings_for(args, s) for name, s in budgets.items()}
    rows = runs.validated(
        runs.sweep_rows(args, runs.instance_files(args), configurations), args.out
    )

    feasible = [row for row in rows if row.family != "infeasible"]
    print_families(feasible)
    above = [row for row in feasible if summarise([row]).above_record]
    print_runs(*(("Every run", feasible) if args.each else ("Runs above their record", above)))
    valid = [row for row in feasible if row.valid]
    print_split_visits(valid, args.out)
    print_free_travel(valid, args.out)
    print_infeasible([row for row in rows if row.family == "infeasible"], args.out)
    markdown.print_faults(feasible)
    if len(budgets) > 1 or args.plot:
        by_budget(feasible, budgets, args.plot)
    markdown.print_machine(rows)


def print_families(rows: Sequence[Row]) -> None:
    table = []
    for (budget, family), group in grouped(rows, lambda r: (r.configuration, r.family)).items():
        summary = summarise(group)
        recorded = sum(row.record is not None for row in group)
        firsts = [row.seconds_to_valid or 0.0 for row in group if row.valid]
        table.append(
            [
                family,
                budget,
                f"{summary.valid}/{summary.runs}",
                percent(summary.mean_gap),
                percent(summary.worst_gap),
                f"{summary.above_record}/{recorded}" if recorded else "-",
                figure(max(firsts, default=None), ".2f", " s"),
            ]
        )
    header = ["Family", "Search", "Valid", "Mean gap", "Worst gap", "Above the record"]
    markdown.print_table("Gaps by family", [*header, "Slowest first valid plan"], table)


def print_runs(title: str, rows: Sequence[Row]) -> None:
    markdown.print_table(
        title,
        ["Instance", "Patients", "Search", "Seed", "Cost", "Record", "Gap", "First valid plan"],
        (
            [
                row.instance,
                row.patients,
                row.configuration,
                row.seed,
                figure(row.objective) if row.valid else row.status,
                figure(row.record),
                percent(row.gap_percent),
                figure(row.seconds_to_valid, ".2f", " s"),
            ]
            for row in rows
        ),
    )


def instance_and_plan(row: Row, out: Path) -> tuple[Instance, Plan]:
    instance = read(out / runs.INSTANCES / row.instance)
    return instance, read_plan(out / row.plan, instance)


def split_visits(instance: Instance, plan: Plan) -> int:
    """The patients of a day whose services fall in different windows.

    A service is in the last window that had opened by its start, as for lateness.
    """
    patients = {patient.id: patient for patient in instance.patients}
    used = defaultdict(set)
    for stop in (stop for route in plan.routes for stop in route.stops):
        patient = patients[stop.patient]
        if any(stop.service == need.service for need in patient.required_services):
            used[patient.id].add(sum(window.start <= stop.start for window in patient.time_windows))
    return sum(len(windows) > 1 for windows in used.values())


def print_split_visits(rows: Sequence[Row], out: Path) -> None:
    """The rules allow a split, but a record that was set without any is an easier one to beat."""
    table, splitting = [], 0
    for row in rows:
        instance, plan = instance_and_plan(row, out)
        could = sum(
            len(patient.time_windows) > 1 and len(patient.required_services) > 1
            for patient in instance.patients
        )
        if could:
            ours = split_visits(instance, plan)
            splitting += ours > 0
            published = public_data.record_plan(row.instance, instance)
            theirs = split_visits(instance, published) if published else "-"
            run = row.instance, row.configuration, row.seed
            table.append([*run, could, ours, theirs, percent(row.gap_percent)])
    title = f"Patients served in different windows: {splitting} of these {len(table)} plans do it"
    header = ["Instance", "Search", "Seed", "Could be", "In our plan", "In the record's", "Gap"]
    markdown.print_table(title, header, table)


def print_free_travel(rows: Sequence[Row], out: Path) -> None:
    """Where waiting costs and travel does not, a detour is a way to avoid a wait."""
    table = []
    for row in rows:
        instance, _ = instance_and_plan(row, out)
        weights = instance.metadata.cost_components
        if weights.get("travel_time") or not weights.get("total_waiting_time"):
            continue
        if published := public_data.record_plan(row.instance, instance):
            theirs = check(instance, published).components
            cells = [f"{row.components[name]:g} ({theirs[name]:g})" for name in TRADED]
            cost = f"{row.objective:g} ({row.record:g})"
            table.append([row.instance, row.configuration, row.seed, cost, *cells])
    header = ["Instance", "Search", "Seed", "Cost", *TRADED]
    markdown.print_table("Where travel is free: our plan (and the record's)", header, table)


def print_infeasible(rows: Sequence[Row], out: Path) -> None:
    table = []
    for row in rows:
        reasons = row.message
        if row.plan:
            left_out = unserved(*instance_and_plan(row, out))
            reasons = "; ".join(f"{u.patient}: {u.reason}" for u in left_out if not u.optional)
        table.append([row.instance, row.configuration, row.status, reasons or row.message])
    header = ["Instance", "Search", "Status", "Left out"]
    markdown.print_table("Instances that have no valid plan", header, table)


def by_budget(rows: Sequence[Row], budgets: dict[str, float], plot: Path | None) -> None:
    """Each point is a separate run: a short budget cools faster than the start of a long one."""
    rows = [row for row in rows if row.record]
    apart = len({row.instance for row in rows}) <= PLOTTED_APART
    curves: dict[str, Curve] = {}
    for label, group in grouped(rows, lambda r: r.instance if apart else r.family).items():
        curves[label.removesuffix(".json")] = sorted(
            (budgets[name], fmean(row.gap_percent or 0.0 for row in at_budget))
            for name, at_budget in grouped(group, lambda row: row.configuration).items()
            if all(row.valid for row in at_budget)
        )
    markdown.print_table(
        "Mean gap by seconds of search",
        ["Instance" if apart else "Family", *budgets],
        (
            [label, *(percent(dict(curve).get(seconds)) for seconds in budgets.values())]
            for label, curve in curves.items()
        ),
    )
    if plot:
        drawn = chart("Gap to the record", curves)
        if drawn is None:
            raise InputError("there is nothing to plot: no valid plan has a record", str(plot))
        write_whole(plot, svg(drawn))


if __name__ == "__main__":
    arguments.run(main)
