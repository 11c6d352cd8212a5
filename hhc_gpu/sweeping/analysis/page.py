"""The sweep's page: one file, with no script, that loads nothing."""

from collections.abc import Sequence

from hhc_gpu.report.render import template_environment
from hhc_gpu.sweeping.analysis import curves
from hhc_gpu.sweeping.analysis.statistics import ENOUGH_PAIRS, grouped
from hhc_gpu.sweeping.analysis.tables import comparison_table, summary_table
from hhc_gpu.sweeping.rows import Row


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
    invalid_runs = [["Instance", "Configuration", "Seed", "Status", "Message"]]
    for r in rows:
        if not r.valid:
            invalid_runs.append([r.instance, r.configuration, str(r.seed), r.status, r.message])
    return _render(
        "page.html",
        runs=len(rows),
        valid=sum(row.valid for row in rows),
        instances=len({row.instance for row in rows}),
        summary=summary_table(rows),
        comparisons=comparison_table(rows),
        enough_pairs=ENOUGH_PAIRS,
        charts=[chart for chart in charts if chart],
        invalid_runs=invalid_runs,
        sources=sorted({row.record_source for row in rows} - {""}),
        devices=sorted({row.device for row in rows} - {""}),
        versions=sorted({f"{k} {v}" for row in rows for k, v in row.versions.items()}),
    )


def svg(chart: curves.Chart) -> str:
    """A chart as a file of its own."""
    return _render("chart.svg", chart=chart)


def _render(template: str, **values: object) -> str:
    environment = template_environment("hhc_gpu.sweeping.analysis", keep_trailing_newline=True)
    return str(environment.get_template(template, globals={"frame": curves}).render(values))
