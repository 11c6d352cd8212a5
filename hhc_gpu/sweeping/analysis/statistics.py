"""What the rows add up to: summaries, and paired tests between configurations."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, median
from typing import TypeVar

from hhc_gpu.sweeping.rows import RECORD_PRECISION, Row

# Below six pairs no two-sided signed-rank test can reach a p of 0.05.
ENOUGH_PAIRS = 6
ALL_PAIRS_UP_TO = 8
Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class Summary:
    """A group of runs. Gaps are in percent, over the valid runs that have a record."""

    runs: int
    valid: int
    mean_objective: float | None
    mean_gap: float | None
    worst_gap: float | None
    above_record: int
    median_seconds_to_best: float | None


@dataclass(frozen=True)
class Comparison:
    """`first` against `second`. `difference` is in percent, negative where `first` is cheaper."""

    first: str
    second: str
    unit: str
    wins: int
    ties: int
    losses: int
    difference: float | None
    p: float
    adjusted_p: float


def grouped(rows: Iterable[Row], key: Callable[[Row], Key]) -> dict[Key, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return dict(groups)


def summarise(rows: Sequence[Row]) -> Summary:
    valid = [row for row in rows if row.valid]
    gaps = [gap for row in valid if (gap := row.gap_percent) is not None]
    # A record of 0 gives no gap, but a plan can still be above it.
    excess = [(row.objective or 0) - row.record for row in valid if row.record is not None]
    return Summary(
        runs=len(rows),
        valid=len(valid),
        mean_objective=fmean(row.objective or 0 for row in valid) if valid else None,
        mean_gap=fmean(gaps) if gaps else None,
        worst_gap=max(gaps, default=None),
        above_record=sum(amount > RECORD_PRECISION for amount in excess),
        median_seconds_to_best=median(row.seconds_to_best or 0 for row in valid) if valid else None,
    )


def compare(rows: Sequence[Row], against: str | None = None) -> list[Comparison]:
    """Wilcoxon signed-rank tests, with Holm's correction for their number.

    Each configuration is compared with `against`. Without that, every two are compared or, where
    there are many, each with the first.
    """
    groups = grouped((row for row in rows if row.status != "failed"), lambda r: r.configuration)
    names = list(groups)
    if against is None and len(names) <= ALL_PAIRS_UP_TO:
        pairs = list(itertools.combinations(names, 2))
    else:
        first = against or names[0]
        pairs = [(first, name) for name in names if name != first and first in groups]
    tests = [test for a, b in pairs if (test := _paired_test(groups[a], groups[b]))]
    floor = 0.0
    for rank, index in enumerate(sorted(range(len(tests)), key=lambda i: tests[i].p)):
        floor = max(floor, min(1.0, (len(tests) - rank) * tests[index].p))
        tests[index] = replace(tests[index], adjusted_p=floor)
    return tests


def _paired_test(first: list[Row], second: list[Row]) -> Comparison | None:
    from scipy.stats import wilcoxon

    others = {(row.instance, row.seed): row for row in second}
    by_instance: dict[str, list[float]] = defaultdict(list)
    both_valid = []
    for row in first:
        if other := others.get((row.instance, row.seed)):
            by_instance[row.instance].append(_difference(row, other))
            if row.valid and other.valid:
                both_valid.append(_difference(row, other))
    if not by_instance:
        return None
    # Seeds of one instance say nothing new about other instances, so they count once if they can.
    unit = "instances" if len(by_instance) >= ENOUGH_PAIRS else "runs"
    if unit == "instances":
        differences = [round(fmean(seeds), 9) for seeds in by_instance.values()]
    else:
        differences = [round(d, 9) for seeds in by_instance.values() for d in seeds]
    decided = [d for d in differences if d]
    p = float(wilcoxon(decided).pvalue) if len(decided) > 1 else 1.0
    return Comparison(
        first=first[0].configuration,
        second=second[0].configuration,
        unit=unit,
        wins=sum(d < 0 for d in decided),
        ties=len(differences) - len(decided),
        losses=sum(d > 0 for d in decided),
        difference=100 * fmean(both_valid) if both_valid else None,
        p=p,
        adjusted_p=p,
    )


def _difference(row: Row, other: Row) -> float:
    """The difference in cost over the larger cost. A valid plan beats an invalid one by 1."""
    if not (row.valid and other.valid):
        return float(other.valid - row.valid)
    mine, theirs = row.objective or 0.0, other.objective or 0.0
    return (mine - theirs) / max(mine, theirs) if abs(mine - theirs) > RECORD_PRECISION else 0.0
