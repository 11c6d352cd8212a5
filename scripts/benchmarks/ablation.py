"""The full genetic search against itself with parts off, at equal time.

    ablation.py --seconds 60 --seeds 1,2,3,4,5 --instances '*_300_1,i-185'
    ablation.py --files week.json --variants full,independent-chains

`one-individual` gives all threads to a single plan, with no crossover but the merge of their
regions, no mutation and no repair.
"""

import sys
from pathlib import Path

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.common import arguments, markdown, public_data, runs
from hhc_gpu import Settings
from hhc_gpu.sweeping.analysis.statistics import grouped, summarise
from hhc_gpu.sweeping.analysis.tables import comparison_table, figure, percent

VARIANTS: dict[str, dict[str, bool]] = {
    "full": {},
    "independent-chains": {"independent_chains": True},
    "one-individual": {"crossover": False, "mutation": False, "repair": False},
    "no-crossover": {"crossover": False},
    "no-education": {"education": False},
    "no-repair": {"repair": False},
}


def variant(base: Settings, name: str) -> Settings:
    changes: dict[str, object] = dict(VARIANTS[name])
    if name == "one-individual":
        changes |= {"population": 1, "workers": base.threads, "founding": 1.0}
    return base.model_copy(update={"genetic": base.genetic.model_copy(update=changes)})


def main() -> None:
    parser = runs.parser(__doc__, "ablation", public_data.WITH_RECORDS)
    parser.add_argument("--seconds", type=float, default=60.0)
    parser.add_argument("--variants", type=arguments.words, default=list(VARIANTS))
    parser.add_argument("--files", type=Path, nargs="+", help="in place of public instances")
    parser.set_defaults(seeds=[1, 2, 3, 4, 5])
    args = parser.parse_args()
    if unknown := set(args.variants) - set(VARIANTS):
        parser.error(f"no variant {', '.join(unknown)}; there are {', '.join(VARIANTS)}")
    if not args.instances and not args.files:
        parser.error("name --instances or --files: each takes 30 runs by default")
    base = runs.settings_for(args, args.seconds)
    configurations = {f"{name}, {args.seconds:g} s": variant(base, name) for name in args.variants}
    if args.files:
        rows = runs.sweep_rows(args, args.files, configurations)
    else:
        rows = runs.sweep_rows(args, runs.instance_files(args), configurations)
        rows = runs.validated(rows, args.out)

    table = []
    for name, group in grouped(rows, lambda row: row.configuration).items():
        summary = summarise(group)
        valid = f"{summary.valid}/{summary.runs}"
        table.append([name, valid, percent(summary.mean_gap), percent(summary.worst_gap)])
    markdown.print_table("Gap to the records", ["Search", "Valid", "Mean gap", "Worst gap"], table)

    table = []
    for instance, group in grouped(rows, lambda row: row.instance).items():
        by_name = grouped(group, lambda row: row.configuration)
        summaries = [summarise(by_name.get(name, [])) for name in configurations]
        cells = [f"{figure(s.mean_objective)} ({percent(s.mean_gap)})" for s in summaries]
        table.append([instance, *cells])
    markdown.print_table("Mean cost (and gap) of valid plans", ["Instance", *configurations], table)

    header, *tests = comparison_table(rows, against=next(iter(configurations)))
    title = "Wilcoxon signed-rank tests. Wins are the first's; differences are of the larger cost"
    markdown.print_table(title, header, tests)
    markdown.print_faults(
        row for row in rows if row.status == "failed" or "validator" in row.message
    )
    markdown.print_machine(rows)


if __name__ == "__main__":
    arguments.run(main)
