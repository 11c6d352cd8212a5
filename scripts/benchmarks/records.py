"""Gaps to the records on the public daily instances. The referee judges every plan that counts.

bench_records.py --seconds 10
bench_records.py --seconds 60 --families mankowska,kummer,italian --min-patients 200
bench_records.py --seconds 1,10,60,300 --instances '*_300_1,i-185' --plot gap.svg
"""

from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

import harness

from hhc_gpu.diagnosis.unserved import unserved
from hhc_gpu.errors import InputError
from hhc_gpu.formats import read, read_plan
from hhc_gpu.formats.files import write_whole
from hhc_gpu.sweeping import Row
from hhc_gpu.sweeping.analysis.curves import Curve, chart
from hhc_gpu.sweeping.analysis.page import svg
from hhc_gpu.sweeping.analysis.statistics import grouped, summarise
from hhc_gpu.sweeping.analysis.tables import figure, percent

PLOTTED_APART = 7  # More instances than this are plotted by family.


def main() -> None:
    parser = harness.options(__doc__, "records", harness.WITH_RECORDS + harness.WITHOUT_RECORDS)
    parser.add_argument("--seconds", type=harness.numbers, default=[10.0], help="budgets")
    parser.add_argument("--each", action="store_true", help="also print every run")
    parser.add_argument("--plot", type=Path, help="an SVG file of gap against budget")
    args = parser.parse_args()
    budgets = {f"{seconds:g} s": seconds for seconds in sorted(args.seconds)}
    configurations = {name: harness.settings_for(args, s) for name, s in budgets.items()}
    rows = harness.refereed(harness.swept(args, harness.chosen(args), configurations), args.out)

    feasible = [row for row in rows if row.family != "infeasible"]
    print_families(feasible)
    above = [row for row in feasible if summarise([row]).above_record]
    print_runs(*(("Every run", feasible) if args.each else ("Runs above their record", above)))
    print_infeasible([row for row in rows if row.family == "infeasible"], args.out)
    harness.print_faults(feasible)
    if len(budgets) > 1 or args.plot:
        by_budget(feasible, budgets, args.plot)
    harness.print_machine(rows)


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
    harness.print_table("Gaps by family", [*header, "Slowest first valid plan"], table)


def print_runs(title: str, rows: Sequence[Row]) -> None:
    harness.print_table(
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


def print_infeasible(rows: Sequence[Row], out: Path) -> None:
    table = []
    for row in rows:
        reasons = row.message
        if row.plan:
            instance = read(harness.benchmarks() / row.instance)
            left_out = unserved(instance, read_plan(out / row.plan, instance))
            reasons = "; ".join(f"{u.patient}: {u.reason}" for u in left_out if not u.optional)
        table.append([row.instance, row.configuration, row.status, reasons or row.message])
    header = ["Instance", "Search", "Status", "Left out"]
    harness.print_table("Instances that have no valid plan", header, table)


def by_budget(rows: Sequence[Row], budgets: dict[str, float], plot: Path | None) -> None:
    """Each point is a separate run: a short budget cools faster than the start of a long one."""
    rows = [row for row in rows if row.record]
    apart = len({row.instance for row in rows}) <= PLOTTED_APART
    curves: dict[str, Curve] = {}
    for label, group in grouped(rows, lambda r: r.instance if apart else r.family).items():
        curves[label.removesuffix(".json")] = sorted(
            (budgets[name], fmean(row.gap_percent or 0.0 for row in runs))
            for name, runs in grouped(group, lambda row: row.configuration).items()
            if all(row.valid for row in runs)
        )
    harness.print_table(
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
    harness.run(main)
