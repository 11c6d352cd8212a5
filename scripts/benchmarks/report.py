"""Measure the report's size, and how soon it is usable in headless Chromium.

    python scripts/benchmarks/report.py                  # a generated day of 450 patients
    python scripts/benchmarks/report.py INSTANCE PLAN

Usable means that the page has run its script and been painted. The exit status is 1 past a limit.
"""

import argparse
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

import hhc_gpu
from hhc_gpu.generators import generate
from hhc_gpu.report import write_report

MOST_MEGABYTES = 5
MOST_SECONDS = 2
# Seconds from an action, or from the request for the page, until the next frame is painted.
TIMED = """async (action) => {
  const since = action ? performance.now() : 0;
  if (action === "highlight") document.querySelector("button.visit").click();
  if (action === "search") {
    const field = document.querySelector("#search");
    field.value = document.querySelector("button.visit .long").textContent;
    field.dispatchEvent(new Event("input"));
  }
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return (performance.now() - since) / 1000;
}"""


def measure(report: Path, executable: str, runs: int) -> dict[str, list[float]]:
    """Each run has a fresh browser context, and so no cache."""
    actions = {"usable": None, "highlight": "highlight", "search": "search"}
    seconds: dict[str, list[float]] = {name: [] for name in actions}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable)
        for _ in range(runs):
            page = browser.new_page(viewport={"width": 1440, "height": 900}, offline=True)
            page.goto(report.as_uri())
            if not page.evaluate("document.body.classList.contains('ready')"):
                sys.exit("The page's script did not finish.")
            for name, action in actions.items():
                seconds[name].append(page.evaluate(TIMED, action))
            page.close()
    return seconds


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("instance", nargs="?", type=Path)
    parser.add_argument("plan", nargs="?", type=Path, help="without one, 3 s of search makes it")
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()
    executable = shutil.which("chromium") or shutil.which("chromium-browser")
    if executable is None:
        parser.error("Chromium is not installed")
    instance = hhc_gpu.read(options.instance) if options.instance else generate("day", 450, 0)
    if options.plan:
        plan = hhc_gpu.read_plan(options.plan, instance)
    else:
        plan = hhc_gpu.solve(instance, seconds=3).plan

    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder) / "report.html"
        began = time.perf_counter()
        write_report(instance, plan, report)
        writing = time.perf_counter() - began
        megabytes = report.stat().st_size / 1e6
        seconds = measure(report, executable, options.runs)

    print(f"{len(instance.patients)} patients: {megabytes:.2f} MB, written in {writing:.2f} s")
    for name, times in seconds.items():
        print(f"{name}: median {statistics.median(times):.2f} s, slowest {max(times):.2f} s")
    kept = megabytes < MOST_MEGABYTES and statistics.median(seconds["usable"]) < MOST_SECONDS
    print(f"{'Within' if kept else 'PAST'} the limits of {MOST_MEGABYTES} MB and {MOST_SECONDS} s")
    return 0 if kept else 1


if __name__ == "__main__":
    sys.exit(main())
