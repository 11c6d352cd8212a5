"""Each flow of the board from end to end, in headless Chromium."""

import re

import openpyxl
import pytest
from board_cases import HOSTILE, PATIENCE, Served, call
from browsers import chromium
from playwright.sync_api import expect

import hhc_gpu


@pytest.fixture(scope="module")
def browser():
    with chromium(PATIENCE * 1000) as opened:
        yield opened


@pytest.fixture
def open_tab(browser):
    """The test fails if a page has an error, breaks its policy or asks any other address."""
    context = browser.new_context(viewport={"width": 1366, "height": 768})
    context.set_default_timeout(PATIENCE * 1000)
    complaints, origins, own = [], set(), set()
    context.on("console", lambda message: complaints.append(message.text))
    context.on("weberror", lambda error: complaints.append(str(error.error)))
    context.on("request", lambda request: origins.add(request.url.split("/")[2]))

    def open_(address):
        own.add(address.split("/")[2])
        page = context.new_page()
        page.goto(address)
        return page

    yield open_
    context.close()
    assert [text for text in complaints if not re.search("status of 4(09|22)", text)] == []
    assert origins == own


@pytest.fixture
def page(served, open_tab):
    opened = open_tab(served.address)
    expect(opened.locator(".figures")).to_be_visible()
    return opened


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def row(page, caregiver):
    return page.locator(".row").filter(has=page.locator(f".who[title='{caregiver}']"))


def block(page, caregiver, patient):
    return row(page, caregiver).locator(f".call[title^='{patient}']")


def drag(page, source, caregiver, minutes=0):
    start, target = source.bounding_box(), row(page, caregiver).bounding_box()
    x = start["x"] + start["width"] / 2
    page.mouse.move(x, start["y"] + start["height"] / 2)
    page.mouse.down()
    x += page.locator(".hours span").first.bounding_box()["width"] * minutes / 60
    page.mouse.move(x, target["y"] + target["height"] / 2, steps=2)
    page.mouse.up()


def accept(page, name):
    button(page, name).click()
    expect(page.locator("#toast")).to_contain_text("Saved")


def test_the_week_at_a_glance_with_names_as_text(page):
    assert "token" not in page.url
    expect(page.locator("#panel")).to_contain_text("Every call is covered")
    expect(page.locator("#rows .call")).to_have_count(6)
    expect(page.locator("#map .route")).to_have_count(2)
    button(page, "Wed 3 Mar").click()
    expect(page.locator(".row")).to_have_count(3)
    page.get_by_label("Find a patient").fill("omar")
    expect(page.locator(".row:visible .who bdi")).to_have_text(["Amy"])
    button(page, "Patients").click()
    expect(page.locator("#grid .call")).to_have_text(["09:10 Amy"] * 3)
    page.get_by_label("Find a patient").fill("img")
    page.locator("#grid .call").first.click()
    expect(page.locator("#panel h2")).to_have_text(f"{HOSTILE} · morning")
    expect(page.locator("main img")).to_have_count(0)


def test_dragging_undo_redo_and_history(page, served):
    drag(page, block(page, "Amy", "Omar"), "Cal", minutes=20)
    expect(page.locator("#panel")).to_contain_text("Breaks no rule")
    expect(page.locator(".costs")).to_contain_text("Travel (min)")
    expect(block(page, "Cal", "Omar")).to_contain_text("09:30")
    assert served.who("p2", "morning") == ["amy"]
    page.get_by_label("All its days").check()
    expect(page.locator("#panel")).to_contain_text("Wed 3 Mar")
    accept(page, "Move")
    assert [served.who("p2", "morning", day) for day in range(3)] == [["cal"]] * 3
    page.keyboard.press("Control+z")
    expect(block(page, "Amy", "Omar")).to_be_visible()
    button(page, "Redo").click()
    expect(block(page, "Cal", "Omar")).to_be_visible()
    button(page, "History").click()
    page.get_by_role("button", name="Opened plan.json").click()
    expect(block(page, "Amy", "Omar")).to_be_visible()


def test_who_could_take_it_by_keyboard_alone(page, served):
    page.keyboard.press("/")
    for key in ("Tab", "ArrowRight", "ArrowRight", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#panel h2")).to_have_text("Rosa Lane · bath")
    expect(page.locator("#takers ol li")).to_have_text([re.compile("Cal10:20New to.*min travel")])
    expect(page.locator("#takers details")).to_contain_text("Dee lacks the ability")
    for key in ("Tab",) * 5 + ("Enter",):
        page.keyboard.press(key)
    expect(button(page, "Move")).to_be_focused()
    page.keyboard.press("Enter")
    expect(block(page, "Cal", "Rosa")).to_be_focused()
    assert served.who("p3", "bath") == ["amy", "cal"]


def test_a_broken_rule_is_confirmed_and_stays_flagged(page):
    block(page, "Ben", "Rosa").click()
    page.get_by_label("Give it to").select_option(label="Dee")
    button(page, "Check").click()
    expect(page.locator("#panel [role=alert]")).to_contain_text("Dee is not qualified")
    expect(button(page, "Cancel")).to_be_focused()
    accept(page, "Move anyway")
    page.reload()
    expect(block(page, "Dee", "Rosa").locator(".flag")).to_have_text("✕")
    expect(page.locator("#panel")).to_contain_text("1 rule broken")


def test_an_uncovered_call_is_dragged_from_the_tray(page, served):
    block(page, "Amy", "Omar").click()
    button(page, "Leave uncovered").click()
    accept(page, "Move anyway")
    expect(page.locator("#days .count")).to_have_text("1")
    drag(page, page.locator("#tray .call"), "Dee")
    button(page, "Move").click()
    expect(page.locator("#panel")).to_contain_text("Every call is covered")
    assert served.who("p2", "morning") == ["dee"]


def test_pin_and_improve_around_it_until_stopped(page, served):
    drag(page, block(page, "Amy", "Omar"), "Dee")
    accept(page, "Move")
    block(page, "Dee", "Omar").click()
    button(page, "Pin").click()
    expect(page.locator("#rows .pinned")).to_have_count(1)
    button(page, "Plan").click()
    page.get_by_label("Least travel").check()
    page.get_by_label("Search for").select_option("300")
    button(page, "Start").click()
    expect(page.locator("#progress")).to_contain_text("best cost")
    button(page, "Stop, and keep the best").click()
    button(page, "Accept").click()
    expect(page.locator("#toast")).to_contain_text("Improved the plan (least travel)")
    assert served.who("p2", "morning") == ["dee"]
    assert served.get("verdict")["violations"] == []


def test_someone_is_away_discarded_and_then_accepted(page, served):
    def enter():
        button(page, "Someone is away").click()
        page.get_by_label("Who").select_option(label="Amy")
        page.get_by_label("First day").select_option(label="Tue 2 Mar")
        page.get_by_label("From").fill("09:05")
        button(page, "Show the replan").click()
        expect(page.locator("#panel")).to_contain_text("Patients to ring")
        expect(row(page, "Amy").locator(".away")).to_be_visible()

    button(page, "Now: not set").click()
    page.locator("dialog [name=day]").select_option(label="Tue 2 Mar")
    page.locator("dialog [name=time]").fill("09:05")
    button(page, "Set").click()
    enter()
    button(page, "Discard").click()
    expect(block(page, "Amy", "Omar")).to_be_visible()
    assert served.get("board")["entries"] == []
    enter()
    accept(page, "Accept")
    expect(page.locator("#panel")).to_contain_text(re.compile("Whom to ring.*Omar Reed"))
    assert served.who("p1", "morning", 1) == ["amy"] != served.who("p2", "morning", 1)
    assert served.get("verdict")["violations"] == []


def test_a_new_patient(page, served):
    button(page, "New patient").click()
    page.get_by_label("Name", exact=True).fill("Ida Moss")
    button(page, "Get offers").click()
    expect(page.locator("dialog [role=alert]")).to_contain_text("Say where they live")
    page.get_by_label("Latitude").fill("45.071, 7.685")
    button(page, "Add a call").click()
    button(page, "Get offers").click()
    page.get_by_role("button", name="Offer 2").click()
    expect(page.locator("#rows .call[title^='Ida Moss']")).to_have_count(2)
    accept(page, "Accept")
    assert None not in served.who("P5", "midday", 2)
    page.keyboard.press("Escape")
    button(page, "Remove: New patient: Ida Moss").click()
    expect(page.locator("#rows .call[title^='Ida Moss']")).to_have_count(0)


def test_another_tab_is_seen_and_not_overwritten(page, served, open_tab):
    page.route("**/api/v1/board", lambda route: None)  # This tab is slow to hear of it.
    drag(page, block(page, "Amy", "Omar"), "Cal")
    other = open_tab(served.address)
    expect(other.locator(".figures")).to_be_visible()
    served.accept(served.post("moves", call=call("p2", "morning", "amy"), to="dee"))
    expect(other.locator("#toast")).to_contain_text("Changed elsewhere")
    expect(block(other, "Dee", "Omar")).to_be_visible()
    button(page, "Move").click()
    expect(page.locator("#toast")).to_contain_text("has changed meanwhile")
    assert served.who("p2", "morning") == ["dee"]


def test_saving_the_workbook_with_a_problem_and_then_without_a_caregiver(page, served):
    served.post("changes", kind="pin", call=call("p4", "morning", "ben"))
    book = openpyxl.load_workbook(served.workbook)
    book["Visits"]["A2"] = "nobody"
    book.save(served.workbook)
    expect(page.locator(".banner.bad")).to_contain_text("sheet Visits, row 2, column A")
    book["Visits"]["A2"] = "p1"
    book["Caregivers"].delete_rows(3)
    book.save(served.workbook)
    expect(page.locator(".clash")).to_contain_text("not in force")
    expect(page.locator("#tray .call")).to_have_count(2)
    button(page, "Replan with little change").click()
    accept(page, "Accept")
    expect(page.locator("#banners")).not_to_contain_text("has changed")
    assert served.who("p3", "bath") == ["amy", "cal"]


def test_exporting(page, tmp_path):
    button(page, "Export").click()
    for label, name in ("Workbook", "w.xlsx"), ("Roster", "r.xlsx"):
        with page.expect_download() as download:
            page.get_by_role("button", name=re.compile(f"^{label}")).click()
        download.value.save_as(tmp_path / name)
    instance = hhc_gpu.read(tmp_path / "w.xlsx")
    assert hhc_gpu.check(instance, hhc_gpu.read_plan(tmp_path / "r.xlsx", instance)).valid


def test_a_newcomer_gets_a_planned_week(tmp_path, open_tab):
    served = Served(tmp_path)
    try:
        page = open_tab(served.address)
        assert not list(tmp_path.glob("*.xlsx"))
        button(page, "Write and plan the example week").click()
        expect(page.locator("#panel")).to_contain_text("Every call is covered")
        expect(page.locator("#rows .call").first).to_be_visible()
        assert len(hhc_gpu.read(tmp_path / "example-week.xlsx").patients) == 8
        page.close()
    finally:
        served.stop()
