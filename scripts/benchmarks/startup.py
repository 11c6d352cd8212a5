"""The time that `hhc solve` takes outside its search, beside that of another installed version.

The versions take turns, and each figure is a median. A first use starts from an empty kernel
cache in a temporary folder, and takes about half a minute for each version.
"""

import os
import re
import resource
import statistics
import sys
import tempfile
from pathlib import Path

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.common import arguments
from benchmarks.common.markdown import print_machine, print_table
from benchmarks.common.processes import measured

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "day.json"
SEARCHED = re.compile(r"Searched ([\d.]+) s")


def outside_search(command: list[str], instance: Path, first_use: bool) -> tuple[float, float]:
    """Seconds on the clock but for the search's, and seconds of CPU time with the search's."""
    with tempfile.TemporaryDirectory() as folder:
        # The other version must not find this one's modules.
        is_ours = command[0] == sys.executable
        environment = {k: v for k, v in os.environ.items() if is_ours or k != "PYTHONPATH"}
        if first_use:
            environment["WARP_CACHE_PATH"] = folder
        solve = [*command, "solve", str(instance.resolve()), "--seconds", "0.3", "-o", "plan.json"]
        before = _cpu_seconds()
        # So short a search may end on a plan that breaks a rule.
        output, facts = measured(solve, statuses=(0, 1), cwd=folder, env=environment)
    return facts["wall"] - float(SEARCHED.findall(output)[0]), _cpu_seconds() - before


def _cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = arguments.parser(__doc__)
    parser.add_argument("--other", type=Path, metavar="HHC", help="another version's hhc command")
    parser.add_argument("--instance", type=Path, default=EXAMPLE)
    parser.add_argument("--runs", type=int, default=3, help="with the kernels compiled")
    parser.add_argument("--first-uses", type=int, default=0, help="runs with an empty cache")
    options = parser.parse_args()
    commands = {"this": [sys.executable, "-m", "hhc_gpu"]}
    if options.other:
        commands["other"] = [str(options.other.absolute())]
    rows = []
    for label, count in (("compiled", options.runs), ("first use", options.first_uses)):
        first_use = label == "first use"
        # An extra first turn fills the caches.
        turns = [
            [outside_search(command, options.instance, first_use) for command in commands.values()]
            for _ in range(count and count + (not first_use))
        ][-count:]
        for name, runs in zip(commands, zip(*turns, strict=True), strict=False):
            wall, cpu = map(statistics.median, zip(*runs, strict=True))
            rows.append([label, name, f"{wall:.2f} s", f"{cpu:.2f} s"])
    print_table("Start-up", ["Kernels", "Version", "Outside the search", "CPU time in all"], rows)
    print_machine()


if __name__ == "__main__":
    arguments.run(main)
