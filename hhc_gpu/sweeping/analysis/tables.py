"""The summary and the comparisons as rows of text, the same for the terminal and the page."""

from collections.abc import Sequence

from hhc_gpu.sweeping.analysis.statistics import compare, grouped, summarise
from hhc_gpu.sweeping.rows import Row

Table = list[list[str]]  # The first row is the header.


def figure(value: float | None, form: str = ",.2f", unit: str = "") -> str:
    return "-" if value is None else f"{value:{form}}{unit}"


def percent(value: float | None) -> str:
    return figure(value, "+z.2f", "%")


def summary_table(rows: Sequence[Row]) -> Table:
    gaps = ["Mean gap", "Worst gap", "Above record"]
    table = [["Family", "Configuration", "Valid", "Mean cost", *gaps, "Time to best"]]
    groups = grouped(rows, lambda row: (row.family, row.configuration))
    for (family, configuration), group in sorted(groups.items(), key=lambda item: item[0][0]):
        summary = summarise(group)
        with_record = sum(row.valid and row.record is not None for row in group)
        valid, cost = f"{summary.valid}/{summary.runs}", figure(summary.mean_objective)
        gaps = [percent(summary.mean_gap), percent(summary.worst_gap)]
        above = f"{summary.above_record}/{with_record}" if with_record else "-"
        seconds = figure(summary.median_seconds_to_best, ".2f", " s")
        table.append([family, configuration, valid, cost, *gaps, above, seconds])
    return table


def comparison_table(rows: Sequence[Row], against: str | None = None) -> Table:
    table = [["First", "Second", "Pairs", "Wins", "Ties", "Losses", "Difference", "p", "Holm's p"]]
    for test in compare(rows, against):
        counts = (test.wins, test.ties, test.losses)
        pairs = f"{sum(counts)} {test.unit}"
        result = percent(test.difference), f"{test.p:.2g}", f"{test.adjusted_p:.2g}"
        table.append([test.first, test.second, pairs, *map(str, counts), *result])
    return table
