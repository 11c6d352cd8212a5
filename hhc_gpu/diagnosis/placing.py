"""Where a visit and its pins stand in the input, and in which slots the pins put it."""

from dataclasses import dataclass

from hhc_gpu.errors import Path, Problem
from hhc_gpu.evaluation.resolved import ResolvedVisit, SlotKey, resolve
from hhc_gpu.model import Instance
from hhc_gpu.model.rules import pin_binds


@dataclass(frozen=True)
class PlacedVisit:
    """A visit, and the path to it through the instance's JSON keys."""

    visit: ResolvedVisit
    path: Path

    def stated_number(self, number: int) -> int:
        """The position of one of the visit's pins in the input, which has lapsed ones too."""
        pin = self.visit.pins[number]
        return next(at for at, stated in enumerate(self.visit.stated.pins) if stated is pin)

    def pin_name(self, number: int) -> str:
        return f"pin {self.stated_number(number) + 1}"

    def pin_problem(self, number: int, cause: str) -> Problem:
        path = (*self.path, "pins", self.stated_number(number))
        return Problem(cause, f"{self.visit}, {self.pin_name(number)}", path)


def placed_visits(instance: Instance, position: int) -> list[PlacedVisit]:
    """The visits of the patient at this position."""
    patient = instance.patients[position]
    return [
        PlacedVisit(visit, ("patients", position, *(("visits", at) if patient.visits else ())))
        for at, visit in enumerate(resolve(instance).visits_of[patient.id])
    ]


def certain_slots(visit: ResolvedVisit) -> list[SlotKey]:
    """The slots in which the pins make the visit take place."""
    pins = visit.pins
    if len(visit.slots) == visit.frequency and any(pin.day is None for pin in pins):
        return visit.slots
    named = ([s for s in visit.slots if pin_binds(pin, *s)] for pin in pins if pin.day is not None)
    return list(dict.fromkeys(slots[0] for slots in named if len(slots) == 1))
