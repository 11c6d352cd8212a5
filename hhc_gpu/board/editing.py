"""The changes that need no search: moves, pins, removing an entry and keeping a plan."""

from collections.abc import Sequence
from dataclasses import replace

from hhc_gpu.board.moving.calls import Call, locate, visit_of
from hhc_gpu.board.moving.comparison import compare
from hhc_gpu.board.moving.moves import calls_to_move, move
from hhc_gpu.board.state.board import Board, Proposal, Snapshot
from hhc_gpu.board.state.entries import Entries, PinEntry
from hhc_gpu.board.state.store import State
from hhc_gpu.board.state.week import Week, fitted
from hhc_gpu.board.wording import call_name, entry_text, sentence
from hhc_gpu.changes import changes
from hhc_gpu.errors import InputError
from hhc_gpu.evaluation.wording import caregiver_name
from hhc_gpu.model import Instance, Pin, Plan
from hhc_gpu.model.base import DAY


def propose_move(
    before: Snapshot,
    call: Call,
    to: str | None,
    *,
    start: float | None,
    all_days: bool,
    pin: bool,
    now: float | None,
) -> Proposal:
    """A pin that was set on the board goes where its call goes."""
    plan, entries = before.week.plan, before.state.entries
    lifted = calls_to_move(plan, call, to, all_days)
    pinned = {own.slot for own in lifted if _pins_of(entries, [own], whole=to is None)}
    free = unpinned(before, lifted, whole=to is None)
    moved = move(free, plan, call, to, start=start, all_days=all_days, now=now)
    slots = {own.slot for own in moved.calls}
    lifted = [own for own in lifted if own.slot in slots]
    entries = entries.minus(_pins_of(entries, lifted, whole=to is None))
    if to is not None:
        to_pin = [own for own in moved.calls if pin or own.slot in pinned]
        entries = _with_pins(before, entries, moved.plan, to_pin)
    layer = before.overlaid(entries)
    lapsed = sorted(layer.clashes.keys() - before.week.overlaid.clashes.keys())
    notes = moved.notes + [f"A pin cannot hold. {layer.clashes[id_]}" for id_ in lapsed]
    what = call_name(layer.instance, call, all_days)
    label = f"Left {what} uncovered"
    if to is not None:
        is_own = to == call.caregiver and not all_days
        label = f"Moved {what}" if is_own else f"Gave {what} to {caregiver_name(free, to)}"
    difference = compare(free, plan, moved.plan)
    state, week = State(entries, moved.plan, before.state.workbook), Week(layer, moved.plan)
    changed = changes(layer.instance, _own_routes(plan, moved.plan), _own_routes(moved.plan, plan))
    return Proposal(sentence(label), before.revision, state, week, difference, changed, notes)


def unpinned(board: Snapshot, calls: Sequence[Call], whole: bool = False) -> Instance:
    """The instance in which the board's own pins do not hold these calls."""
    entries = board.state.entries
    return board.overlaid(entries.minus(_pins_of(entries, calls, whole))).instance


def _own_routes(plan: Plan, other: Plan) -> Plan:
    shared = set(map(id, other.routes))
    return Plan.model_construct(routes=tuple(r for r in plan.routes if id(r) not in shared))


def _pins_of(entries: Entries, calls: Sequence[Call], whole: bool = False) -> set[int]:
    """With `whole`, or for a call that nobody covers, all pins of the occurrence."""
    return {
        entry.id
        for entry in entries.items
        if isinstance(entry, PinEntry)
        for call in calls
        if (entry.patient, entry.visit) == (call.patient, call.visit)
        and (entry.pin.day, entry.pin.period) == call.slot
        and (whole or call.caregiver in (None, entry.pin.caregiver))
    }


def _with_pins(before: Snapshot, entries: Entries, plan: Plan, calls: Sequence[Call]) -> Entries:
    pins = []
    for call in calls:
        route, stop = locate(plan, call)
        services = {task.service for task in visit_of(before.week.instance, call).tasks}
        pin = Pin(
            day=call.day,
            period=call.period,
            service=stop.service if len(services) > 1 else None,
            caregiver=call.caregiver,
            start=max(stop.start + (route.day - call.day) * DAY, 0),
        )
        pins.append(PinEntry(patient=call.patient, visit=call.visit, pin=pin))
    return entries.minus(_pins_of(entries, calls)).plus(before.workbook, *pins)


def set_pin(board: Board, revision: int, call: Call, all_days: bool, pinned: bool) -> None:
    """A pin fixes the call's caregiver and start."""
    before = board.snapshot(revision)
    plan, entries = before.week.plan, before.state.entries
    locate(plan, call)
    calls = calls_to_move(plan, call, call.caregiver, all_days)
    if pinned:
        entries = _with_pins(before, entries, plan, calls)
    elif ids := _pins_of(entries, calls):
        entries = entries.minus(ids)
    else:
        raise InputError("the board has not pinned this call; a workbook's pin is removed there")
    layer = before.overlaid(entries)
    if lapsed := sorted(layer.clashes.keys() - before.week.overlaid.clashes.keys()):
        cause = layer.clashes[lapsed[0]].partition(": ")[2].rstrip(".")
        raise InputError(f"a pin cannot hold here: {cause}")
    label = f"{'Pinned' if pinned else 'Unpinned'} {call_name(layer.instance, call, all_days)}"
    state = replace(before.state, entries=entries)
    board.commit(revision, sentence(label), state, Week(layer, plan))


def remove_entry(board: Board, revision: int, id_: int) -> None:
    before = board.snapshot(revision)
    entries = before.state.entries
    if (entry := next((own for own in entries.items if own.id == id_), None)) is None:
        raise InputError("the board has no such entry")
    layer = before.overlaid(entries := entries.minus({id_}))
    plan = before.week.plan
    plan = plan if isinstance(entry, PinEntry) else fitted(layer.instance, plan)
    label = f"Removed: {entry_text(before.week.instance, entry)}"
    board.commit(revision, label, State(entries, plan, before.state.workbook), Week(layer, plan))


def keep_plan(board: Board, revision: int) -> None:
    """Go on with what is left of the plan, though the workbook has changed."""
    before = board.snapshot(revision)
    state = State(before.state.entries, before.week.plan, before.digest)
    board.commit(revision, "Kept the plan for the changed workbook", state, before.week)
