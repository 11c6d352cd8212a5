"""Output for terminals. A name from a file is always shown as text, never obeyed."""

import json
import os
import re
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    from hhc_gpu.model import Instance, Plan, Verdict
    from hhc_gpu.result import Unserved

# Control characters, line separators, overrides of writing direction, and halves of characters.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_NUMBER = re.compile(r"[-+]?[\d,.]+ ?%?|hard|none|")
MOST_VIOLATIONS = 40
MOST_LATE_VISITS = 10


def safe(text: object) -> str:
    """The text on one line, with whatever could steer a terminal spelt out."""
    return _UNSAFE.sub(lambda found: found[0].encode("unicode_escape").decode(), str(text))


def say(text: str = "") -> None:
    """Print lines to standard output."""
    print("\n".join(map(safe, text.split("\n"))))


def say_line(text: str) -> None:
    """Print exactly one line, even if a name in it holds a line break."""
    print(safe(text))


def note(text: str) -> None:
    """Print lines to standard error. A log that is full or closed ends no search."""
    try:
        print("\n".join(map(safe, text.split("\n"))), file=sys.stderr, flush=True)
    except OSError:
        discard(sys.stderr)


def discard(stream: TextIO) -> None:
    """For a stream that is lost. Later writes to it, and the flush at exit, then succeed."""
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def print_json(data: Any) -> None:
    """JSON in ASCII, which any terminal and any pipe carries unharmed."""
    print(json.dumps(data, indent=2))


def number(value: float) -> str:
    """With thousands marked, and decimals only as far as they say something."""
    return f"{value:,.{6 if abs(value) < 1 else 3}f}".rstrip("0").rstrip(".")


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A table whose columns of numbers are aligned to the right. No cell is ever cut short."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    cells = [[number(c) if isinstance(c, float) else safe(c) for c in row] for row in rows]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, show_header=any(headers))
    for index, header in enumerate(headers):
        is_numbers = all(_NUMBER.fullmatch(row[index]) for row in cells)
        table.add_column(Text(header), justify="right" if is_numbers else "left", overflow="fold")
    for row in cells:
        table.add_row(*map(Text, row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def print_verdict(instance: "Instance", plan: "Plan", verdict: "Verdict") -> None:
    """The table of costs, the rules that the plan breaks, and visits that are very late."""
    from hhc_gpu.evaluation.summary import very_late_clause, very_late_stops
    from hhc_gpu.evaluation.wording import minutes, moment

    _print_costs(instance, plan, verdict)
    late = very_late_stops(instance, plan)
    if count := len(verdict.violations):
        say(f"\nThe plan breaks {count:,} {'rule' if count == 1 else 'rules'}:")
        for violation in verdict.violations[:MOST_VIOLATIONS]:
            say_line(f"  {violation.rule}: {violation.message}")
        if count > MOST_VIOLATIONS:
            say(f"  and {count - MOST_VIOLATIONS:,} more, which `hhc check --json` lists")
    if late:
        say(f"\n{'' if count else 'The plan keeps every rule, but '}{very_late_clause(len(late))}:")
    elif not count:
        say("\nThe plan keeps every rule.")
    for stop in late[:MOST_LATE_VISITS]:
        say_line(f"  {moment(instance, stop.start)}, {stop.visit}: {minutes(stop.lateness)} late")
    if len(late) > MOST_LATE_VISITS:
        say(f"  and {len(late) - MOST_LATE_VISITS:,} more, which `hhc report` lists")


def _print_costs(instance: "Instance", plan: "Plan", verdict: "Verdict") -> None:
    from hhc_gpu.evaluation.summary import cost_lines

    rows: list[tuple[object, ...]] = []
    for line in cost_lines(instance, plan, verdict):
        if isinstance(line.weight, str):
            rows += [(line.label, line.amount, "hard", "")] if line.amount else []
        else:
            rows.append((line.label, line.amount, float(line.weight) or "none", line.weighted))
    rows.append(("Total (objective)", "", "", float(verdict.objective)))
    print_table(("Component", "Value", "Weight", "Cost"), rows)
    if instance.metadata.priorities:
        say(f"\nPriorities: {instance.metadata.priorities}.")
    if instance.distances is None:
        say("\nTravel is an estimate from the locations.")


def print_unserved(instance: "Instance", unserved: "Sequence[Unserved]") -> None:
    """Each visit that is left out, with its reason. Those that had to be served come first."""
    if unserved:
        say(f"\nVisits left out: {len(unserved):,}")
    for item in sorted(unserved, key=lambda item: item.optional):
        say_line(f"  {unserved_name(instance, item)}: {item.reason} ({item.detail})")


def unserved_name(instance: "Instance", item: "Unserved") -> str:
    """As in "Jean Hill's Lunch visit on Tue 9 Mar (optional)"."""
    from hhc_gpu.evaluation.wording import visit_name
    from hhc_gpu.model.clock import day_name

    name = visit_name(instance, item.patient, item.visit)
    if item.day is not None and instance.days > 1:
        name += f" on {day_name(instance, item.day)}"
    return f"{name} (optional)" if item.optional else name
