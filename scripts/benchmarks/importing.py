"""Times `hhc import` on a made-up export: python scripts/benchmarks/importing.py [--rows N]

Starts vary from day to day, so that few calls fold and the workbook is long. Unix only.
"""

import argparse
import datetime
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HEADERS = (
    *("Visit ID", "Date", "Day", "Client ID", "Service User", "Address", "Postcode"),
    *("Planned Start", "Planned End", "Duration", "Carer", "Call Type", "Status", "Area", "Funder"),
)
DAYS, STARTS = 28, (420, 720, 960, 1200)


def write_export(path: Path, count: int) -> None:
    from hhc_gpu.formats.sheets.files.csv_files import csv_bytes
    from hhc_gpu.formats.sheets.files.sheet import Heading, OutputSheet
    from hhc_gpu.formats.sheets.files.xlsx_writer import write_workbook
    from hhc_gpu.model.clock import clock_time

    rng, rows = random.Random(0), []
    for number in range(count):
        rest, call = divmod(number, len(STARTS))
        patient, day = divmod(rest, DAYS)
        date = datetime.date(2027, 3, 1) + datetime.timedelta(day)
        start = STARTS[call] + patient % 4 * 35 + rng.randrange(25)
        who = f"K{patient}", f"Client {patient}", f"{patient} Example Street", "AB1 2CD"
        when = clock_time(start), clock_time(start + 30), 30
        what = f"Carer {patient // 4}-{day % 2}", "Personal care", "Completed", "North", "Council"
        rows.append((number, f"{date:%d/%m/%Y}", f"{date:%a}", *who, *when, *what))
    sheet = OutputSheet("Calls", [Heading(text) for text in HEADERS], rows)
    if path.suffix == ".csv":
        path.write_bytes(csv_bytes(sheet))
    else:
        write_workbook(path, [sheet])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=50_000)
    rows = parser.parse_args().rows
    print("| Export | Seconds | CPU seconds | Peak MB |\n| --- | --- | --- | --- |")
    for suffix in (".csv", ".xlsx"):
        with tempfile.TemporaryDirectory() as folder:
            write_export(export := Path(folder, f"calls{suffix}"), rows)
            command = [sys.executable, "-m", "hhc_gpu", "import", export]
            command += ["-o", Path(folder, "week.xlsx"), "--roster", Path(folder, "present.xlsx")]
            began = time.perf_counter()
            run = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            _, status, used = os.wait4(run.pid, 0)
            seconds, cpu = time.perf_counter() - began, used.ru_utime + used.ru_stime
        if status:
            sys.exit(f"hhc import failed on the {suffix} file")
        megabytes = used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        print(f"| `{suffix}` | {seconds:.1f} | {cpu:.1f} | {megabytes:.0f} |")


if __name__ == "__main__":
    main()
