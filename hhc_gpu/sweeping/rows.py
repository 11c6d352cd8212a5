"""A run as it is reported: one row of results.csv."""

import csv
import io
from dataclasses import dataclass

from hhc_gpu.model.costs import COMPONENTS
from hhc_gpu.sweeping.runs import Status

RECORD_PRECISION = 1e-4  # Records are published to four decimals.
COLUMNS = (
    *("instance", "family", "seed", "configuration"),
    *("status", "objective", "record", "gap_percent"),
    *("seconds_to_best", "seconds_to_valid", "seconds"),
    *("generations", "iterations", "population", "patients"),
    *COMPONENTS,
    *("device", "host", "versions", "record_source", "plan", "message"),
)


@dataclass(frozen=True)
class Row:
    """One run. `plan` is a path in the sweep folder; `history` is (seconds, objective, valid)."""

    instance: str
    family: str
    seed: int
    configuration: str
    status: Status
    message: str
    objective: float | None
    components: dict[str, float]
    record: float | None
    record_source: str
    history: tuple[tuple[float, float, bool], ...]
    seconds: float | None
    generations: int | None
    iterations: int | None
    population: int | None
    patients: int | None
    device: str
    host: str
    versions: dict[str, str]
    plan: str

    @property
    def valid(self) -> bool:
        return self.status == "valid"

    @property
    def gap_percent(self) -> float | None:
        """How far a valid plan is above its record. A negative gap beats the record."""
        if not self.valid or self.objective is None or self.record is None:
            return None
        return gap_percent(self.objective, self.record)

    @property
    def seconds_to_valid(self) -> float | None:
        return self.seconds_to_reach(float("inf"))

    @property
    def seconds_to_best(self) -> float | None:
        """When the search first held a plan as good as the one that it ended with."""
        if self.objective is None:
            return None
        best = self.objective + RECORD_PRECISION
        times = (at for at, cost, valid in self.history if valid == self.valid and cost <= best)
        return next(times, self.seconds)

    def seconds_to_reach(self, cost: float) -> float | None:
        """When the search first held a valid plan that cost no more than this."""
        most = cost + RECORD_PRECISION
        return next((at for at, found, valid in self.history if valid and found <= most), None)


def gap_percent(cost: float, reference: float) -> float | None:
    """None where the reference is 0 and the cost is not."""
    if abs(cost - reference) <= RECORD_PRECISION:
        return 0.0
    return 100 * (cost - reference) / reference if reference else None


def csv_line(row: Row | None) -> str:
    """The row as a line of results.csv or, given none, the header."""
    cells = [_cell(row, column) for column in COLUMNS] if row else COLUMNS
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(cells)
    return line.getvalue()


def _cell(row: Row, column: str) -> str:
    value = row.components.get(column) if column in COMPONENTS else getattr(row, column)
    if value is None:
        return ""
    if isinstance(value, int):
        return str(value)
    if isinstance(value, float):
        return f"{value:z.6f}".rstrip("0").rstrip(".")
    if isinstance(value, dict):
        value = " ".join(f"{name}={version}" for name, version in value.items())
    text = "".join(c if c.isprintable() else " " for c in str(value).replace("\n", "; "))
    # A spreadsheet would run text that starts like a formula.
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
