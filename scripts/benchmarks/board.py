"""How soon the board answers in headless Chromium, and the memory of its processes.

    board.py                                # a generated agency's week, planned for 10 s
    board.py INSTANCE PLAN --copies 1,10

Each time runs from the click, or from the request for the page, to the frame that shows the answer.
The board runs on a copy of the week. Searches are timed with their kernels loaded, and not on
several copies. Memory is read on Linux only.
"""

import random
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from playwright.sync_api import Browser, Page, sync_playwright

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import hhc_gpu
from benchmarks.agency import far_apart
from benchmarks.common import arguments, markdown
from hhc_gpu import Plan
from hhc_gpu.generators import generate
from hhc_gpu.model.base import edited

PATIENCE_MS = 180_000
# Seconds from a click on `source`, or from the request for the page, until `wanted` is painted.
TIMED = """async ([source, wanted, patience]) => {
  const since = source ? performance.now() : 0;
  source?.click();
  const painted = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  while (!document.querySelector(wanted)) {
    if (performance.now() - since > patience) throw new Error(document.body.innerText.slice(-900));
    await new Promise((done) => setTimeout(done, 4));
  }
  await painted();
  return (performance.now() - since) / 1000;
}"""


def timed(page: Page, source: str | None, wanted: str) -> float:
    element = page.locator(source).first.element_handle() if source else None
    return page.evaluate(TIMED, [element, wanted, PATIENCE_MS])


def copied(plan: Plan, count: int) -> Plan:
    return Plan(
        routes=tuple(
            edited(
                route,
                caregiver_id=f"{route.caregiver_id}-{copy}",
                stops=tuple(edited(stop, patient=f"{stop.patient}-{copy}") for stop in route.stops),
            )
            for copy in range(count)
            for route in plan.routes
        )
    )


def try_moves(page: Page, count: int, seconds: dict[str, list[float]], suffix: str = "") -> None:
    """Asks who could take a call, and then gives it to somebody at work, able or not."""
    rng = random.Random(1)
    calls = page.locator("#rows .call")
    working = page.locator(".row:has(.call) .who bdi").all_text_contents()
    for index in rng.sample(range(calls.count()), min(count, calls.count())):
        took = timed(page, f"#rows .call >> nth={index}", "#takers[aria-busy=false]")
        seconds.setdefault(f"Who could take this{suffix}", []).append(took)
        if suffix:
            page.keyboard.press("Escape")
            continue
        page.locator("#panel [name=to]").select_option(label=rng.choice(working))
        took = timed(page, "#panel form button", "#panel[data-shows=move]")
        seconds.setdefault("The verdict on a move", []).append(took)
        page.wait_for_selector("#stage.previewing #rows:not([aria-busy=true])")
        page.keyboard.press("Escape")
        page.wait_for_selector("#rows:not([aria-busy=true])")


def try_absence(page: Page, number: int) -> float:
    """One of Monday's caregivers is away for the day, as of 06:40."""
    name = page.locator(".row:has(.call) .who bdi").nth(number).text_content()
    page.click("#open-away")
    page.locator("dialog [name=who]").select_option(label=name)
    took = timed(page, "dialog .primary", "#rows .changed")
    page.get_by_role("button", name="Discard", exact=True).click()
    page.wait_for_selector(".figures")
    return took


def try_searches(page: Page, runs: int, seconds: dict[str, list[float]]) -> None:
    page.click("#open-now")
    page.locator("dialog [name=time]").fill("06:40")
    page.get_by_role("button", name="Set", exact=True).click()
    try_absence(page, 0)  # Waits for the kernels.
    seconds["From an absence to its preview"] = [try_absence(page, n + 1) for n in range(runs)]
    page.click("#open-plan")
    page.locator("dialog [name=seconds]").select_option("300")
    page.click("dialog .primary")
    page.wait_for_selector("progress[value]")
    try_moves(page, runs, seconds, ", during a search")
    page.get_by_role("button", name="Cancel", exact=True).click()
    page.wait_for_selector(".figures")
    time.sleep(3)  # For the search to end.


def measure(browser: Browser, address: str, runs: int, searches: bool) -> dict[str, list[float]]:
    """The first page opens as the board starts, when nothing has been worked out yet."""
    seconds: dict[str, list[float]] = {}
    for _ in range(runs):
        for context in browser.contexts:
            context.close()
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(PATIENCE_MS)
        page.goto(address, wait_until="commit")
        seconds.setdefault("The week is usable", []).append(timed(page, None, "body.ready"))
        took = timed(page, None, ".figures")
        seconds.setdefault("What needs attention is listed", []).append(took)
    if searches:
        try_searches(page, runs, seconds)
    try_moves(page, 4 * runs, seconds)
    page.close()
    return seconds


def peak_gigabytes(process: int) -> float:
    """Of the process and its children, each at its own peak."""
    status = Path(f"/proc/{process}/status")
    lines = status.read_text().splitlines() if status.exists() else []
    own = sum(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) * 1024 / 1e9
    tasks = Path(f"/proc/{process}").glob("task/*/children")
    return own + sum(peak_gigabytes(int(c)) for file in tasks for c in file.read_text().split())


def main() -> None:
    parser = arguments.parser(__doc__)
    parser.add_argument("files", type=Path, nargs="*", metavar="INSTANCE PLAN")
    parser.add_argument("--copies", type=arguments.integers, default=[1])
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    if len(options.files) not in (0, 2):
        parser.error("give an instance and its plan, or neither")
    week = hhc_gpu.read(options.files[0]) if options.files else generate("agency", None, 1)
    plan = hhc_gpu.read_plan(options.files[1], week) if options.files else hhc_gpu.solve(week).plan
    with sync_playwright() as playwright:
        executable = shutil.which("chromium") or shutil.which("chromium-browser")
        browser = playwright.chromium.launch(executable_path=executable)
        for copies in options.copies:
            with tempfile.TemporaryDirectory() as folder:
                instance = far_apart(week, copies) if copies > 1 else week
                files = [Path(folder) / name for name in ("week.json", "plan.json")]
                hhc_gpu.write(instance, files[0])
                hhc_gpu.write_plan(instance, copied(plan, copies) if copies > 1 else plan, files[1])
                command = [sys.executable, "-m", "hhc_gpu", "serve", *files, "--no-browser"]
                with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
                    try:
                        address = server.stdout.readline().strip()
                        seconds = measure(browser, address, options.runs, searches=copies == 1)
                        memory = peak_gigabytes(server.pid)
                    finally:
                        server.terminate()
            markdown.print_table(
                f"{len(instance.caregivers)} caregivers, in {memory:.2f} GB without the browser",
                ["Seconds", "Median", "Worst", "Tries"],
                ([k, f"{median(v):.2f}", f"{max(v):.2f}", len(v)] for k, v in seconds.items()),
            )
    markdown.print_machine()


if __name__ == "__main__":
    main()
