"""The history, the workbook and what lies over it, without a server."""

import datetime
import shutil
import sqlite3
import stat
from dataclasses import replace
from pathlib import Path

import pytest
from board_cases import call, plan, starts, visit, week, write_week

import hhc_gpu
from hhc_gpu import Absence, InputError, Patient, Pin
from hhc_gpu.board import editing
from hhc_gpu.board.exports import exported
from hhc_gpu.board.state import store
from hhc_gpu.board.state.board import Board, ConflictError
from hhc_gpu.board.state.entries import AbsenceEntry, Entries, PatientEntry, PinEntry, overlaid
from hhc_gpu.board.state.week import Week, fitted

OMAR = call("p2", "morning", "amy")
AWAY = AbsenceEntry(role="caregiver", person="cal", absence=Absence(day=1, reason="ill"))
NEW = Patient(id="p5", name="New", visits=[visit("tea", "care", 600, 700)])
NEARBY = PatientEntry(patient=NEW, near="p1")
PIN = PinEntry(patient="p2", visit="morning", pin=Pin(day=0, caregiver="amy", start=550))


@pytest.fixture
def board(tmp_path):
    opened = Board(*write_week(tmp_path))
    yield opened
    opened.close()


def give(board, moved, to, **options):
    options = {"start": None, "all_days": False, "pin": False, "now": None} | options
    proposal = editing.propose_move(board.snapshot(), moved, to, **options)
    board.accept(board.snapshot().revision, proposal, confirmed=True)


def enter(board, *entries):
    now = board.snapshot()
    state = replace(now.state, entries=now.state.entries.plus(now.workbook, *entries))
    board.commit(now.revision, "Entered", state)


def changed(edit):
    stated = week().model_dump(exclude_defaults=True, mode="json")
    edit(stated)
    return week(**stated)


def test_undo_redo_and_a_new_branch(board):
    give(board, OMAR, "cal")
    board.restore(board.snapshot().revision, 2)
    assert starts(board.snapshot().week.plan, "cal") == []
    board.restore(board.snapshot().revision, 3)
    assert starts(board.snapshot().week.plan, "cal") == [("p2", 550)]
    board.restore(board.snapshot().revision, 2)
    give(board, OMAR, "dee")
    labels = ["No plan", "Opened plan.json", "Gave Omar Reed's morning visit on Mon 1 Mar to Dee"]
    assert [step.label for step in board.history()[1]] == labels


def test_the_same_command_again_keeps_the_days_work(board, tmp_path):
    give(board, OMAR, "cal")
    before = board.snapshot()
    board.close()
    again = Board(tmp_path / "week.xlsx", tmp_path / "plan.json")
    assert (again.snapshot().revision, again.snapshot().state) == (before.revision, before.state)
    again.close()


def test_only_the_latest_steps_are_kept(board, monkeypatch):
    monkeypatch.setattr(store, "KEPT_STEPS", 2)
    give(board, OMAR, "cal")
    assert [step.number for step in board.history()[1]] == [2, 3]


def test_the_file_is_private_and_has_one_owner(board, tmp_path):
    give(board, OMAR, "cal")
    modes = {stat.S_IMODE(file.stat().st_mode) for file in tmp_path.glob("week.xlsx.board*")}
    assert modes == {0o600}
    with pytest.raises(InputError, match="another board has it open"):
        Board(tmp_path / "week.xlsx")


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ("PRAGMA user_version = 2", "version 2 is not one that this release reads"),
        ("PRAGMA application_id = 7", "not a board's file"),
        ("UPDATE steps SET plan = x'00'", "damaged"),
        ("DELETE FROM steps", "damaged"),
        (None, "damaged"),
    ],
)
def test_a_file_that_cannot_be_read_is_named_and_left_alone(board, tmp_path, damage, cause):
    board.close()
    file = tmp_path / "week.xlsx.board"
    if damage:
        connection = sqlite3.connect(file, isolation_level=None)
        connection.execute(damage)
        connection.close()
    else:
        file.write_text("not a database " * 100)
    content = file.read_bytes()
    with pytest.raises(InputError, match=f"week.xlsx.board: .*{cause}"):
        Board(tmp_path / "week.xlsx")
    assert file.read_bytes() == content


def test_a_file_of_version_1_opens(tmp_path):
    shutil.copy(Path(__file__).parent / "version_1" / "week.xlsx.board", tmp_path)
    board = Board(write_week(tmp_path)[0])
    now = board.snapshot()
    assert [entry.kind for entry in now.state.entries.items] == ["absence", "patient", "pin"]
    assert starts(now.week.plan, "cal") == [("p2", 550)]
    assert (now.week.overlaid.clashes, now.is_outdated) == ({}, False)
    board.close()


def test_a_save_is_noticed_and_entries_survive_it(board, tmp_path):
    enter(board, AWAY, NEARBY, PIN)
    seen = board.snapshot().revision
    hhc_gpu.write(week(), tmp_path / "week.xlsx")
    assert (board.snapshot().revision, board.snapshot().is_outdated) == (seen, False)

    def edit(stated):
        stated["patients"] = stated["patients"][2::-1]
        stated["caregivers"][1]["absences"] = [{"day": 2}]

    hhc_gpu.write(changed(edit), tmp_path / "week.xlsx")
    with pytest.raises(ConflictError):
        editing.keep_plan(board, seen)
    now = board.snapshot()
    assert now.is_outdated and now.week.overlaid.clashes == {}
    assert [p.id for p in now.week.instance.patients] == ["p3", "p2", "p1", "p5"]
    assert now.week.instance.caregivers[2].absences == (AWAY.absence,)
    assert [starts(now.week.plan, "ben", day) for day in (0, 2)] == [[("p3", 620)], []]
    assert now.state.plan == plan()  # For a replan, which says whom to ring.
    editing.keep_plan(board, now.revision)
    assert not board.snapshot().is_outdated


def test_a_team_that_loses_a_member_is_uncovered_whole():
    instance = changed(lambda stated: stated["caregivers"].pop(1))
    shown = Week(overlaid(instance, Entries()), fitted(instance, plan()))
    assert {own.patient for own in shown.uncovered} == {"p3", "p4"}
    assert {violation.rule for violation in shown.verdict.violations} == {"unserved"}


@pytest.mark.parametrize(
    ("entry", "edit", "clash"),
    [
        (AWAY, lambda s: s["caregivers"].pop(2), "no such caregiver"),
        (PIN, lambda s: s["patients"].pop(1), "no such visit"),
        (PIN, lambda s: s["caregivers"].pop(0), "unknown caregiver 'amy'"),
        (PIN, lambda s: s["caregivers"][0].update(absences=[{"day": 0}]), "away"),
        (PIN, lambda s: s["metadata"].update(start_date="2021-03-08"), "another date"),
        (NEARBY, lambda s: s["patients"].pop(0), "whom they live near"),
        (NEARBY, lambda s: s["patients"][3].update(id="p5"), "the board's version is in force"),
        (NEARBY, lambda s: s.update(days=2), "not in force"),
    ],
)
def test_clashes(entry, edit, clash):
    entries = Entries().plus(week(), entry)
    assert overlaid(week(), entries).clashes == {}
    assert clash in overlaid(changed(edit), entries).clashes[1]


def test_an_absence_keeps_its_date_when_the_workbook_moves_on():
    later = changed(lambda stated: stated["metadata"].update(start_date=datetime.date(2021, 3, 2)))
    instance = overlaid(later, Entries().plus(week(), AWAY)).instance
    assert instance.caregivers[2].absences[0].day == 0


def test_a_pin_goes_with_its_call_and_one_that_cannot_hold_is_refused(board):
    give(board, OMAR, "cal", pin=True)
    give(board, call("p2", "morning", "cal"), "dee", start=560)
    now = board.snapshot()
    assert [entry.pin for entry in now.state.entries.items] == [
        Pin(day=0, caregiver="dee", start=560)
    ]
    assert now.week.verdict.valid
    give(board, call("p3", "bath", "ben"), "dee")
    with pytest.raises(InputError, match="a pin cannot hold"):
        editing.set_pin(board, board.snapshot().revision, call("p3", "bath", "dee"), False, True)


def test_removing_an_absence_joins_the_shift_that_it_split(board):
    noon = Absence(start=660, end=700)
    now = board.snapshot()
    entries = Entries().plus(week(), AbsenceEntry(role="caregiver", person="amy", absence=noon))
    split = fitted(overlaid(week(), entries).instance, plan())
    board.commit(now.revision, "Split", replace(now.state, entries=entries, plan=split))
    assert len(split.routes) == 7
    editing.remove_entry(board, board.snapshot().revision, 1)
    assert board.snapshot().week.verdict == hhc_gpu.check(week(), plan())


def test_the_exported_workbook_can_replace_the_users(board, tmp_path):
    enter(board, AWAY, NEARBY, PIN)
    before = board.snapshot().week
    (tmp_path / "week.xlsx").write_bytes(exported(before, "workbook.xlsx"))
    after = board.snapshot().week
    assert after.overlaid.clashes == {}
    assert after.instance.caregivers == before.instance.caregivers
    assert after.verdict == before.verdict


def test_with_a_travel_table_a_new_patient_needs_a_neighbour():
    def edit(stated):
        places = [*stated["terminal_points"], *stated["patients"]]
        for index, place in enumerate(places):
            place["distance_matrix_index"] = index
        stated["distances"] = [[abs(a - b) for a in range(5)] for b in range(5)]

    instance, alone = changed(edit), PatientEntry(patient=NEW)
    assert "from a table" in overlaid(instance, Entries().plus(instance, alone)).clashes[1]
    placed = overlaid(instance, Entries().plus(instance, NEARBY)).instance.patients[-1]
    assert placed.distance_matrix_index == 1
