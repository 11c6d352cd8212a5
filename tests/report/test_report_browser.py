"""The page as a scheduler uses it, in headless Chromium."""

import re

import pytest
from browsers import chromium
from playwright.sync_api import expect
from report_cases import HOSTILE, busy_week, care, day, hostile, plan_of, route, week

from hhc_gpu import read, read_plan
from hhc_gpu.changes import changes
from hhc_gpu.report import write_printouts, write_report
from hhc_gpu.result import Progress

PATIENCE_MS = 60_000  # For a loaded machine. No test is about speed.
PHONE = {"width": 360, "height": 740}


@pytest.fixture(scope="module")
def browser():
    with chromium(PATIENCE_MS) as opened:
        yield opened


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report. The test fails if the page logs anything or asks for anything."""
    page = browser.new_page(viewport={"width": 1400, "height": 1000}, offline=True)
    page.set_default_timeout(PATIENCE_MS)
    path = tmp_path / "report.html"
    complaints, requests = [], set()
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: requests.add(request.url))

    def open_report(instance, plan, **more):
        write_report(instance, plan, path, **more)
        page.goto(path.as_uri())
        expect(page.locator("body.ready")).to_have_count(1)
        return page

    yield open_report
    page.close()
    assert complaints == []
    assert requests <= {path.as_uri()}


def texts(page, selector):
    return [" ".join(text.split()) for text in page.locator(selector).all_text_contents()]


def shown_rows(page):
    return texts(page, ".row:visible .who bdi")


def printed_pages(page):
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4")))


def test_it_opens_with_what_needs_attention(show):
    page = show(*day())
    assert texts(page, "main h2")[0] == "Needs attention"
    assert "not valid" in texts(page, ".verdict")[0]
    assert texts(page, "#attention li") == [
        "Patient 4 (required) nobody qualified: no caregiver has the ability for service wound",
        "Patiënt Ö 25 min late: meds by Caregiver 1 at 08:50",
        "Caregiver 2 returns 20 min after the shift ends",
    ]
    assert texts(page, "#objective") == ["180"]  # Seven legs, 2 x 25 late, 3 x 20 over.
    assert texts(page, "#costs tbody td:nth-of-type(3)") == ["70", "60", "50"]
    assert texts(page, "#workload tbody tr:first-child td")[:7] == [
        *("3", "3", "1 h 20 min", "40 min", "40 min", "3 h 10 min", "40%")
    ]
    assert texts(page, ".visit b") == ["&", "!", "→", "&", "→"]  # Marks, and not colour alone.
    assert page.locator("#estimate, #changes, #convergence").count() == 0

    page.locator("#attention .jump").first.click()
    assert "Late by 25 min" in texts(page, "#details p")[0]
    expect(page.locator(".visit.lit")).to_be_in_viewport()


def test_search(show):
    page = show(*day())
    for query, rows, patients in [
        ("patient o", ["Caregiver 1"], ["Patiënt Ö"]),  # Case and accents do not matter.
        ("lane", ["Caregiver 1"], ["Patiënt Ö"]),
        ("patient 1", ["Caregiver 1", "Caregiver 2"], ["Patient 1"]),  # Nor 10, nor 1 Lane A.
        ("p1", ["Caregiver 1", "Caregiver 2"], ["Patient 1"]),
        ("caregiver 2", ["Caregiver 2"], ["Patient 1", "Patient 10"]),
        ("p4", [], ["Patient 4"]),
        ("(.*", [], []),
    ]:
        page.fill("#search", query)
        assert shown_rows(page) == rows, query
        assert texts(page, "#continuity tbody tr:visible th") == patients, query
        assert page.locator(".route:not([hidden])").count() == len(rows), query
    assert texts(page, "#found") == ["Nobody matches"]
    page.fill("#search", "")
    assert len(shown_rows(page)) == 3


def test_timeline_and_map_highlight_each_other(show):
    page = show(*day())
    page.locator(".who").nth(1).hover()
    assert texts(page, ".route.lit") == ["Caregiver 2"]
    assert texts(page, "#order text") == ["1", "2"]

    page.locator("button.visit").first.click()
    assert texts(page, ".visit.lit .long") == ["Patient 1", "Patient 1"]
    assert texts(page, ".dot.lit") == ["Patient 1"]
    assert "Together with Caregiver 2" in texts(page, "#details p")[0]
    assert page.locator(".track .window").count() == 2
    page.keyboard.press("Escape")
    assert page.locator(".lit").count() == 0

    page.locator("#map").scroll_into_view_if_needed()
    dot = page.locator(".dot", has_text="Patiënt Ö").bounding_box()
    page.mouse.click(dot["x"] + dot["width"] / 2, dot["y"] + dot["height"] / 2)
    assert texts(page, ".row.lit .who bdi") == ["Caregiver 1"]
    assert texts(page, ".visit.lit .long") == ["Patiënt Ö"]


def test_a_visit_is_drawn_at_its_time_at_any_zoom(show):
    page = show(*day())
    widths = []
    for _ in range(2):
        ten = page.locator(".hours span", has_text="10:00").bounding_box()
        visit = page.locator("button.visit").nth(2).bounding_box()  # From 10:00 to 10:30.
        assert (visit["x"], visit["width"]) == pytest.approx((ten["x"], ten["width"] / 2), abs=1)
        widths.append(visit["width"])
        page.click("#zoom-in")
    assert widths[1] == pytest.approx(2 * widths[0], abs=1)


def test_it_prints_a_page_for_each_day_sheet(show):
    page = show(*week())
    assert printed_pages(page) == 4
    page.fill("#search", "c1")
    assert printed_pages(page) == 3
    page.locator("button.visit:visible").first.click()
    page.click("#open-sheet")
    assert texts(page, "dialog h2") == ["c1 Monday 22 March 2027"]
    assert printed_pages(page) == 1
    page.keyboard.press("Escape")
    page.emulate_media(media="print")
    assert texts(page, "h2:visible span")[1:] == ["Saturday 27 March 2027", "Sunday 28 March 2027"]
    assert not page.locator("main").is_visible()


def test_a_week_by_day(show):
    page = show(*week())
    page.select_option("#day", label="Wed 24 Mar")
    assert texts(page, ".row:visible .visit .long") == ["p3", "p4"]  # p3 began on Tuesday.
    assert texts(page, "#map-day") == ["Wed 24 Mar"]
    page.locator("#continuity .jump", has_text="Sun 28 Mar 09:00").click()
    assert texts(page, "#map-day") == ["Sun 28 Mar"]
    assert page.locator(".row.lit .rest").count() == 1


def test_changes_and_convergence(show):
    instance, plan = day()
    old = plan_of(
        route("c1", ("p1", "wash", 490, 520), ("p10", "wash", 600, 630)),
        route("c2", ("p1", "wash", 490, 520), ("p10", "meds", 660, 690)),
        route("gone", ("p2", "meds", 530, 550)),
    )
    history = [Progress(s, s / 4, s, 100 * s, cost, True) for s, cost in [(1, 300), (3, 180)]]
    page = show(instance, plan, changes=changes(instance, old, plan), history=history)
    assert texts(page, "#changes li b") == ["gone", "Caregiver 1", "Patiënt Ö"]
    assert texts(page, ".visit:has-text('*') .long") == ["Patiënt Ö"]
    assert "cost 300 after 1.0 s, and the best 180" in texts(page, "#convergence figcaption")[0]
    page.fill("#search", "gone")
    assert texts(page, "#changes li:visible b") == ["gone", "Patiënt Ö"]


def test_hostile_names_stay_text(show):
    instance, plan = hostile()
    page = show(instance, plan, changes=changes(instance, plan_of(), plan))
    names = [" ".join(text.split()) for text in HOSTILE]
    assert shown_rows(page) == names + names  # The caregivers, and the patients who are away.
    assert page.title() == instance.metadata.name
    for name in names[:2]:
        page.fill("#search", name)
        assert shown_rows(page) == [name, name]
        page.locator("button.visit:visible").click()
        page.click("#open-sheet")
        assert texts(page, "dialog .call b") == [name]
        page.keyboard.press("Escape")
    assert page.locator("img, [onerror], [onmouseover]").count() == 0
    assert page.locator("script").count() == 2
    assert page.evaluate("window.hacked") is None


@pytest.mark.parametrize("case", [day, week, care, hostile])
def test_a_phone_needs_no_sideways_scrolling(show, case):
    page = show(*case())
    page.set_viewport_size(PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    page.locator("button.visit").first.click()
    expect(page.locator("#open-sheet")).to_be_in_viewport()


def test_a_plan_with_nobody_in_it(show):
    instance, _ = day()
    page = show(instance.model_copy(update={"patients": (), "caregivers": ()}), plan_of())
    assert page.locator("#print").is_disabled()
    assert page.locator("#no-rows").is_visible()


def test_a_day_of_450_patients(show, benchmarks, tmp_path):
    instance = read(benchmarks / "unified" / "i-175.json")
    page = show(instance, read_plan(benchmarks / "plans" / "i-175.annealing.json", instance))
    assert (tmp_path / "report.html").stat().st_size < 5_000_000
    assert page.locator("button.visit").count() == sum(
        len(p.required_services) for p in instance.patients
    )
    page.fill("#search", "p44")
    assert texts(page, ".visit.match .long") == ["p44", "p44"]


def test_the_page_prints_weeks_and_schedules_of_those_found(show):
    page = show(*care())
    for paper, button, pages in [
        ("week", "Print 3 weeks", 3),
        ("schedule", "Print 2 schedules", 2),
    ]:
        page.select_option("#paper", paper)
        assert (texts(page, "#print"), printed_pages(page)) == ([button], pages)
    page.fill("#search", "Tom")
    page.emulate_media(media="print")
    assert texts(page, "article:visible h2 bdi") == ["Tom Ash"]
    assert "Jean" not in page.inner_text("body")


def test_absences_and_own_commutes_lie_where_they_belong(show):
    page = show(*care())

    def edges(selector):
        box = page.locator(selector).first.bounding_box()
        return box["x"], box["x"] + box["width"]

    assert edges('[data-row="0-0"] .commute')[1] == pytest.approx(
        edges('[data-row="0-0"] .shift')[0], abs=1
    )
    before, after = (edges(f'[data-row="0-1"] .shift >> nth={n}') for n in (0, 1))
    assert edges('[data-row="0-1"] .away') == pytest.approx((before[1], after[0]), abs=1)
    assert texts(page, '.day[data-number="2"] .who small') == [
        "1 visit, on foot",
        "No visits",
        "Away",
        "Patient, away",
    ]
    page.click('[data-row="away-2-1"] .away')
    assert texts(page, "#details p") == ["Away: hospital Wed 3 Mar all day"]


@pytest.mark.parametrize("paper", ["A4", "Letter"])
@pytest.mark.parametrize(
    ("calls", "name"),
    [
        ([12, 12, 12, 12, 12, 0, 0], "Ann Lee"),
        ([9, 9, 9, 9, 9, 9, 9], "Margaret Featherstonehaugh-Cholmondeley"),
        ([25, 3, 25, 0, 3, 3, 1], "MARGARET WOODHAM"),
        ([20, 20, 20, 20, 20, 0, 0], "Ann Lee"),
    ],
)
def test_a_busy_week_fits_on_one_page(browser, tmp_path, calls, name, paper):
    paths = write_printouts(*busy_week(calls, name), tmp_path)
    with browser.new_page() as page:
        page.goto(paths["weeks"]["c1"].as_uri())
        assert page.locator(".week li b").count() == sum(calls)
        assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) == 1
