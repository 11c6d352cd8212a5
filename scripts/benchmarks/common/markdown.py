"""Results as Markdown, on standard output."""

import platform
from collections.abc import Iterable, Sequence
from pathlib import Path

from hhc_gpu.settings import usable_cores
from hhc_gpu.sweeping import Row


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table, or nothing if it has no rows."""
    if body := list(rows):
        print(f"\n{title}\n")
        for row in (header, ["---"] * len(header), *body):
            cells = (" ".join(str(cell).replace("|", "\\|").split()) for cell in row)
            print(f"| {' | '.join(cells)} |", flush=True)


def print_faults(rows: Iterable[Row]) -> None:
    print_table(
        "Runs without a valid plan",
        ["Instance", "Configuration", "Seed", "Status", "Why"],
        ([r.instance, r.configuration, r.seed, r.status, r.message] for r in rows if not r.valid),
    )


def print_machine(rows: Sequence[Row] = ()) -> None:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    facts = [f"{next(models, platform.machine())}, {usable_cores()} cores"]
    facts += sorted({f"device {row.device}" for row in rows if row.device})
    facts += sorted({f"{name} {version}" for row in rows for name, version in row.versions.items()})
    print(f"\n{'; '.join(facts)}.")
