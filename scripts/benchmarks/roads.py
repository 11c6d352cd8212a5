"""Measure `hhc roads`. It needs the extra `roads`, and no PyTorch but for --late.

python scripts/benchmarks/roads.py A.osm.pbf B.osm.pbf   # addresses, speed and the estimate
python scripts/benchmarks/roads.py --regions 5,16,50     # generated, so many villages a side
python scripts/benchmarks/roads.py A.osm.pbf --keep DIR  # also leaves an instance in DIR
python scripts/benchmarks/roads.py --late DIR/*.json     # plans on straight lines, on roads
"""

import json
import random
import re
import resource
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import hhc_gpu
from benchmarks.common import arguments, maps
from benchmarks.common.markdown import print_machine, print_table
from benchmarks.common.processes import measured
from hhc_gpu.formats.roads import address_index
from hhc_gpu.formats.roads.geometry import metres
from hhc_gpu.formats.roads.lookup import Address, look_up
from hhc_gpu.model.base import edited
from hhc_gpu.model.instance import MATRICES
from hhc_gpu.model.travel import Travel

HHC = [sys.executable, "-m", "hhc_gpu"]
ADDRESSES = 500
AGENCY_SIDE = 5 * maps.VILLAGES_APART
TIMED_READ = (
    "import sys, time; from hhc_gpu.formats import read; began = time.perf_counter(); "
    "read(sys.argv[1]); print(time.perf_counter() - began)"
)


def address_counts(extract: Path, count: int, scratch: Path) -> Counter[str]:
    """Of `count` retyped addresses, and of as many that the extract does not have."""
    folder, rng = Path(tempfile.mkdtemp(dir=scratch)), random.Random(0)
    address_index.build(extract, folder)
    houses = maps.mapped_houses(extract)
    with_town, counts = [house for house in houses if house["town"]], Counter[str]()
    with closing(address_index.AddressIndex(folder)) as index:

        def taken(house: dict[str, Any]) -> Any:
            typed = maps.retyped(house["street"], house["number"], rng)
            match = look_up(index, Address(typed, "", house["town"]))
            return None if match.kind == "doubtful" else match.candidates[0].point

        for house in rng.sample(with_town, count):
            point = taken(house)
            counts[
                "asked" if not point else "wrong" if metres(point, house["at"]) > 50 else "right"
            ] += 1
        for number, house in enumerate(rng.sample(with_town, count)):
            absent = _absent(house, houses, number % 4, rng)
            counts["absent, taken"] += taken(absent) is not None
    return counts


def _absent(house: Any, houses: list[Any], kind: int, rng: random.Random) -> dict[str, Any]:
    """With a number that its street lacks, a letter changed, a word added, or a distant town."""
    street = house["street"]
    twins = [other for other in houses if other["street"] == street]
    if kind == 0:
        numbers = {n for other in twins for n in re.findall(r"\d+", other["number"])}
        return house | {"number": next(str(n) for n in range(1, 999) if str(n) not in numbers)}
    if kind == 1:
        at = rng.randrange(min(len(street), 5))
        return house | {"street": street[:at] + "xq"[street[at] == "x"] + street[at + 1 :]}
    if kind == 2:
        return house | {"street": f"{rng.choice(['Hintere', 'Kleine', 'Große'])} {street}"}
    near = {h["town"] for h in houses if any(metres(h["at"], t["at"]) < 1500 for t in twins[::10])}
    near |= {twin["town"] for twin in twins}
    towns = sorted({h["town"] for h in houses if all(h["town"][:4] != n[:4] for n in near)} - {""})
    return house | {"town": rng.choice([*towns, "Nürnberg"])}


def timed_build(extract: Path, homes: list[dict[str, Any]]) -> tuple[Path, list[str]]:
    """The instance, and the time and memory of its first build and of one more patient."""
    path = extract.with_name(extract.name.removesuffix(".osm.pbf") + ".json")
    path.write_text(json.dumps(maps.instance_on(extract.name, homes[:-1], ["car", "foot"])))
    before = _cpu_seconds()
    # Status 1 says that some addresses need a choice; the tables of the rest are computed.
    output, build = measured([*HHC, "roads", str(path)], statuses=(0, 1))
    cpu = _cpu_seconds() - before
    for _ in range(2):
        if choices := dict(re.findall(r"^  (\w+)=(\d+) ", output, re.MULTILINE)[::-1]):
            command = [*HHC, "roads", path, *(f"--accept={k}={n}" for k, n in choices.items())]
            output = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    path.write_text(json.dumps(maps.instance_on(extract.name, homes, ["car", "foot"])))
    seconds, _ = measured([sys.executable, "-c", TIMED_READ, str(path)])
    size = f"{extract.stat().st_size / 1e6:.1f} MB"
    times = [f"{build['wall']:.1f} s", f"{cpu:.1f} s", build["memory"], f"{float(seconds):.2f} s"]
    return path, [size, *times]


def _cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def on_straight_lines(instance: hhc_gpu.Instance) -> hhc_gpu.Instance:
    estimate = hhc_gpu.TravelEstimate()
    return edited(instance, roads=None, travel_estimate=estimate, **dict.fromkeys(MATRICES))


def estimate_errors(path: Path) -> list[list[str]]:
    instance, rows = hhc_gpu.read(path), []
    ids = [patient.id for patient in instance.patients[:150]]
    for kind in ("car", "foot"):
        road, straight = (
            np.array(
                [t.minutes(t.of_patient[a], t.of_patient[b]) for a in ids for b in ids if a != b]
            )
            for t in (Travel(instance, kind), Travel(on_straight_lines(instance), kind))
        )
        low, high = np.quantile(straight - road, [0.05, 0.95])
        figures = [
            f"{road.mean():.1f}",
            f"{straight.mean():.1f}",
            f"{abs(straight - road).mean():.1f}",
        ]
        rows.append(
            [
                path.stem,
                kind,
                *figures,
                f"{low:+.0f} to {high:+.0f}",
                f"{(straight < road).mean():.0%}",
            ]
        )
    return rows


def late_visits(path: Path) -> list[str]:
    """A day of 150 visits with hour-long windows is planned on the estimate, and then driven."""
    instance, rng = hhc_gpu.read(path), random.Random(0)
    windows = [hhc_gpu.Window(start=s, end=s + 60) for s in rng.choices(range(450, 960, 30), k=150)]
    patients = [
        edited(p, time_windows=(w,)) for p, w in zip(instance.patients, windows, strict=False)
    ]
    team = [edited(instance.caregivers[n % 5 == 4], id=f"C{n}") for n in range(20)]
    instance = edited(instance, patients=tuple(patients), caregivers=tuple(team))
    result = hhc_gpu.solve(on_straight_lines(instance), generations=2, threads=1)
    closes = {patient.id: patient.time_windows[0].end for patient in patients}
    transport = {caregiver.id: caregiver.transport for caregiver in team}
    planned_late, delays, late = 0, [], 0
    for route in result.plan.routes:
        travel = Travel(instance, transport[route.caregiver_id])
        here, free = None, 0.0
        for stop in route.stops:
            there = travel.of_patient[stop.patient]
            start = max(stop.start, 0 if here is None else free + travel.minutes(here, there))
            here, free = there, start + stop.end - stop.start
            delays.append(start - stop.start)
            planned_late += stop.start > closes[stop.patient]
            late += start > closes[stop.patient]
    behind = sum(delay > 0 for delay in delays)
    return [path.stem, *map(str, (len(delays), behind, round(max(delays)), planned_late, late))]


def _real_homes(extract: Path) -> list[dict[str, Any]]:
    rng = random.Random(0)
    houses = rng.sample([h for h in maps.mapped_houses(extract) if h["town"]], ADDRESSES + 1)
    return [
        {"address": maps.retyped(h["street"], h["number"], rng), "town": h["town"]} for h in houses
    ]


def _region_homes(extract: Path, side: int, whole: bool) -> list[dict[str, Any]]:
    houses = [h for h in maps.write_region(extract, side) if whole or max(h["at"]) < AGENCY_SIDE]
    chosen = random.Random(0).sample(houses, ADDRESSES + 1)
    return [{"address": house["address"], "town": house["town"]} for house in chosen]


def main() -> None:
    parser = arguments.parser(__doc__)
    parser.add_argument("extracts", nargs="*", type=Path)
    parser.add_argument("--regions", type=arguments.integers, default=[])
    parser.add_argument("--whole", action="store_true", help="patients live all over a region")
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--late", nargs="*", type=Path, default=[])
    options = parser.parse_args()
    found, speed, errors = [], [], []
    # A child's peak of memory starts at ours, so whatever is large runs in another process.
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(1) as pool:
        folder = options.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        for extract in options.extracts:
            counts = pool.submit(address_counts, extract, 1000, Path(scratch)).result()
            found.append(
                [extract.name, *(counts[k] for k in ("right", "asked", "wrong", "absent, taken"))]
            )
            homes = pool.submit(_real_homes, extract).result()
            path, row = timed_build(Path(shutil.copyfile(extract, folder / extract.name)), homes)
            speed.append([extract.name, *row])
            errors += estimate_errors(path)
        for side in options.regions:
            extract = folder / f"region-{side}.osm.pbf"
            homes = pool.submit(_region_homes, extract, side, options.whole).result()
            speed.append([f"{side * side:,} villages", *timed_build(extract, homes)[1]])
    print_table(
        "1,000 addresses, and 1,000 absent ones",
        ["Extract", "Right", "Asked", "Wrong", "Absent, taken"],
        found,
    )
    print_table(
        f"Tables for {ADDRESSES} addresses, car and foot",
        ["Extract", "Size", "Time", "CPU", "Memory", "One more"],
        speed,
    )
    print_table(
        "The straight-line estimate, in minutes",
        ["Extract", "By", "Road", "Estimate", "Mean error", "Middle 90%", "Too short"],
        errors,
    )
    print_table(
        "Planned on the estimate, driven on roads",
        ["Extract", "Visits", "Behind", "Most minutes", "Late as planned", "Late"],
        map(late_visits, options.late),
    )
    print_machine()


if __name__ == "__main__":
    arguments.run(main)
