"""The sweep's page: one file, with no script, that loads nothing."""

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

from hhc_gpu.sweeping.analysis import curves
from hhc_gpu.sweeping.analysis.statistics import ENOUGH_PAIRS, grouped
from hhc_gpu.sweeping.analysis.tables import comparison_table, summary_table
from hhc_gpu.sweeping.rows import Row

if TYPE_CHECKING:
    from jinja2 import Environment


def page(rows: Sequence[Row]) -> str:
    reference = curves.references(rows)
    configurations = list(grouped(rows, lambda row: row.configuration))
    charts = []
    for family, members in sorted(grouped(rows, lambda row: row.family).items()):
        groups = grouped(members, lambda row: row.configuration)
        lines = {c: curves.mean_curve(groups.get(c, []), reference) for c in configurations}
        recorded = {row.record is not None for row in members if row.valid}
        against = {True: "the record", False: "the best cost in this sweep"}
        title = f"{family}: mean gap to {' or '.join(against[r] for r in sorted(recorded)[::-1])}"
        charts.append(curves.chart(title, lines))
    faults = [["Instance", "Configuration", "Seed", "Status", "Message"]]
    faults += [
        [row.instance, row.configuration, str(row.seed), row.status, row.message]
        for row in rows
        if not row.valid
    ]
    return (
        _templates()
        .get_template("page.html")
        .render(
            runs=len(rows),
            valid=sum(row.valid for row in rows),
            instances=len({row.instance for row in rows}),
            summary=summary_table(rows),
            comparisons=comparison_table(rows),
            enough_pairs=ENOUGH_PAIRS,
            charts=[chart for chart in charts if chart],
            faults=faults,
            sources=sorted({row.record_source for row in rows} - {""}),
            devices=sorted({row.device for row in rows} - {""}),
            versions=sorted({f"{k} {v}" for row in rows for k, v in row.versions.items()}),
        )
    )


def svg(chart: curves.Chart) -> str:
    """A chart as a file of its own."""
    return _templates().get_template("chart.svg").render(chart=chart)


@cache
def _templates() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("hhc_gpu.sweeping.analysis", "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals["frame"] = curves
    return environment
