"""Time and peak memory on large instances, each measured in a fresh process (Linux or macOS).

    scale.py
    scale.py --rows iterations,overhead

Rows: iterations (3,000 patients against 300), matrix (3,000 patients to a first valid plan), copies
(ten far-apart copies of a public instance), week (10,000 visits from coordinates), overhead (of a
sweep), process (`hhc solve` on the largest public instances), sizes (time and memory against size).
"""

import argparse
import json
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.common import arguments, markdown, public_data, validator
from benchmarks.common.processes import measured
from hhc_gpu.formats.files import read_json, write_whole
from hhc_gpu.sweeping.analysis.tables import figure

STEPS = Path(__file__).with_name("scale_steps.py")
COPIED = "mankowska/InstanzVNS_HCSRP_300_1.json"
LARGEST = ("kummer/HHCRSP_400_80_22_1.6_C_C.json", "unified/i-175.json")
PATIENTS_OF_10_000_VISITS = 2632
SIZES = {"day": (100, 300, 1000, 3000), "recurring": (263, 790, PATIENTS_OF_10_000_VISITS)}
Facts = dict[str, Any]
Lines = Iterator[list[str]]


def step(name: str, /, **keywords: object) -> Facts:
    command = [sys.executable, str(STEPS), name, json.dumps(keywords, default=str)]
    output, facts = measured(command)
    return {**facts, **json.loads(output)}


class Measurements:
    def __init__(self, args: argparse.Namespace) -> None:
        self.out: Path = args.out
        self.threads: int = args.threads
        self.share: float = args.time_share
        self.plan = self.out / "plan.json"
        self.visits: dict[Path, int] = {}
        self.firsts: dict[Path, str] = {}

    def generated(self, kind: str, patients: int) -> Path:
        file = self.out / f"{kind}-{patients}.json"
        if file not in self.visits:
            facts = step("generated", file=file, kind=kind, patients=patients, matrix=kind == "day")
            self.visits[file] = facts["visits"]
        return file

    def solve(self, file: Path, seconds: float, until_valid: bool = False) -> Facts:
        budget = {"seconds": seconds * self.share, "threads": self.threads}
        return step("solve", file=file, plan=self.plan, until_valid=until_valid, **budget)

    def first_valid(self, file: Path) -> str:
        if file not in self.firsts:
            facts = self.solve(file, 60, until_valid=True)
            self.firsts[file] = f"no valid plan after {facts['wall']:.1f} s, {facts['memory']}"
            if facts["valid"]:
                self.firsts[file] = (
                    f"{facts['valid_at'] - facts['began']:.1f} s, {facts['memory']} "
                    f"(reading {facts['read']:.1f} s, search {facts['valid_after']:.2f} s; "
                    f"checked and written by {facts['wall']:.1f} s)"
                )
        return self.firsts[file]

    def iterations(self) -> Lines:
        small, large = (self.solve(self.generated("day", n), 10)["rate"] for n in (300, 3000))
        ratio = figure(small and large and large / small)
        rates = f"{figure(large, ',.0f')} against {figure(small, ',.0f')}"
        yield ["Iterations a second, 3,000 patients against 300", f"{ratio} ({rates})"]

    def matrix(self) -> Lines:
        what = "3,000 patients from a JSON matrix: process start to a valid plan"
        yield [what, self.first_valid(self.generated("day", 3000))]

    def copies(self) -> Lines:
        original, file = Path(step("located", name=COPIED)["file"]), self.out / "copies.json"
        self.solve(original, 10)
        record, short = step("copied", name=COPIED, file=file, count=10, plan=self.plan)["costs"]
        facts = self.solve(file, 100)
        fault = validator.objection(file, self.plan, {"objective": facts["objective"]})
        cost = fault or (figure(facts["objective"]) if facts["valid"] else "no valid plan")
        yield [
            f"Ten far-apart copies of {original.stem}, {100 * self.share:g} s",
            f"{cost}, {facts['memory']} (the record plan repeated: {figure(record)}; "
            f"a {10 * self.share:g} s plan repeated: {figure(short)})",
        ]

    def week(self) -> Lines:
        file = self.generated("recurring", PATIENTS_OF_10_000_VISITS)
        what = f"A week of {self.visits[file]:,} visits from coordinates"
        yield [f"{what}: process start to a valid plan", self.first_valid(file)]

    def overhead(self) -> Lines:
        files = [self.generated("day", patients) for patients in (100, 300)]
        facts = step("overhead", files=files, seeds=8, seconds=0.3, threads=self.threads)
        what = (
            f"Sweep overhead per run, after the first ({facts['runs']} runs, 100 and 300 patients)"
        )
        yield [what, f"{facts['each']:.3f} s"]

    def process(self) -> Lines:
        seconds = 10 * self.share
        for name in LARGEST:
            found = step("located", name=name)
            file, patients = Path(found["file"]), found["patients"]
            command = [sys.executable, "-m", "hhc_gpu", "solve", str(file), "-o", str(self.plan)]
            _, facts = measured([*command, f"--seconds={seconds}", f"--threads={self.threads}"])
            yield [
                f"`hhc solve --seconds {seconds:g}` on {file.stem}, {patients} patients",
                f"{facts['wall'] - seconds:.1f} s more than the search, {facts['memory']}",
            ]

    def sizes(self) -> Lines:
        for kind, counts in SIZES.items():
            for file in (self.generated(kind, patients) for patients in counts):
                what = "A day, with a matrix" if kind == "day" else "A week, from coordinates"
                yield [
                    f"{what}, {self.visits[file]:,} visits: to a valid plan",
                    self.first_valid(file),
                ]


ROWS: dict[str, Callable[[Measurements], Lines]] = {
    row.__name__: row
    for row in (
        Measurements.iterations,
        Measurements.matrix,
        Measurements.copies,
        Measurements.week,
        Measurements.overhead,
        Measurements.process,
        Measurements.sizes,
    )
}


def main() -> None:
    parser = arguments.parser(__doc__)
    parser.add_argument("--rows", type=arguments.words, default=list(ROWS))
    parser.add_argument("--out", type=Path, default=Path("build", "scale"))
    parser.add_argument("--print-only", action="store_true", help="print the last measurements")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--time-share", type=float, default=1.0, help="scales every budget")
    args = parser.parse_args()
    if unknown := set(args.rows) - set(ROWS):
        parser.error(f"no row {', '.join(unknown)}; there are {', '.join(ROWS)}")
    if not args.print_only:
        if "copies" in args.rows:
            validator.script()
        if {"copies", "process"} & set(args.rows):
            public_data.folder()
        args.out.mkdir(parents=True, exist_ok=True)
        step("warm")
        measurements = Measurements(args)
        for name in args.rows:
            print(f"Measuring {name}", file=sys.stderr)
            write_whole(args.out / f"{name}.row.json", json.dumps(list(ROWS[name](measurements))))
    files = (args.out / f"{name}.row.json" for name in args.rows)
    lines = (line for file in files if file.exists() for line in read_json(file))
    markdown.print_table("Scale, with peak memory", ["Case", "Measured"], lines)
    markdown.print_machine()


if __name__ == "__main__":
    arguments.run(main)
