"""The batched split-and-decode kernel, for researchers who want to score their own tours."""

from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

from hhc_gpu.compiler import Compiled, compile_instance, plans
from hhc_gpu.errors import InputError
from hhc_gpu.model import Instance, Plan
from hhc_gpu.model.costs import COMPONENT_TABLE, COMPONENTS
from hhc_gpu.model.validation import require_valid
from hhc_gpu.search.chromosomes import Chromosomes
from hhc_gpu.search.runtime import devices
from hhc_gpu.search.runtime.engine import Engine, Outcomes
from hhc_gpu.settings import Device, usable_cores
from hhc_kernels.data import problem
from hhc_kernels.data.problem import BREAK_AFTER, FAR, NEVER, NONE


class TaskName(NamedTuple):
    patient: str
    visit: str
    service: str
    day: int
    period: str | None


class ShiftName(NamedTuple):
    caregiver: str
    day: int
    shift: int


@dataclass(frozen=True)
class Scores:
    """One value for each individual. `starts` has one for each task: minutes from day 0, or NaN."""

    objective: Tensor
    valid: Tensor
    components: dict[str, Tensor]
    starts: Tensor


class Decoder:
    """Scores batches of giant tours: individuals x tasks, each row an order of `range(len(tasks))`.

    `shifts`, of the same shape and indexed by task, gives each its index in `self.shifts`, OPEN for
    the cheapest allowed one, or LEFT_OUT. By default every task is open, but for the occurrences
    outside each visit's first choice of days. `not_before` holds tasks back until that minute.
    `breaks` is 1 where a shift's break comes before the task, and 2 where it comes after.
    """

    OPEN = problem.OPEN
    LEFT_OUT = NONE

    def __init__(self, instance: Instance, *, device: Device = "auto", threads: int | None = None):
        require_valid(instance)
        self._compiled = compiled = compile_instance(instance)
        if not compiled.labels or not compiled.shifts:
            raise InputError("there is nothing to decode: the instance has no visits or no shifts")
        name = devices.choose(device)
        if name != "cpu":
            host = Engine(compiled)
            if obstacle := devices.disagreement(host, name, devices.greedy_plan(host)):
                name = devices.fall_back(device, obstacle)
        self._engine = Engine(compiled, name, threads or usable_cores())
        self.device = self._engine.torch_device
        self.tasks = tuple(
            TaskName(t.patient.id, t.visit.id, t.service, t.slot.day, t.slot.period)
            for t in compiled.labels
        )
        self.shifts = tuple(ShiftName(d.caregiver.id, d.day, d.number) for d in compiled.shifts)
        self._open = _first_choices(compiled).to(self.device)

    def __call__(
        self,
        tours: Tensor,
        shifts: Tensor | None = None,
        *,
        not_before: Tensor | None = None,
        breaks: Tensor | None = None,
    ) -> Scores:
        batch = self._batch(tours, shifts, not_before, breaks)
        outcomes = self._engine.decode(batch)
        components = self._components(outcomes)
        objective = torch.zeros(len(batch), dtype=torch.float64, device=self.device)
        for name, weight in self._compiled.instance.weights.items():
            if weight and not isinstance(weight, str):
                objective += weight * COMPONENT_TABLE[name].priced(components[name])
        starts = (batch.starts.double() / 1000).masked_fill_(batch.starts == NEVER, torch.nan)
        return Scores(
            objective, (outcomes.faults == 0) & (outcomes.unserved == 0), components, starts
        )

    def plan(
        self,
        tour: Tensor,
        shifts: Tensor | None = None,
        *,
        not_before: Tensor | None = None,
        breaks: Tensor | None = None,
    ) -> Plan:
        """The plan of one individual, from one row of each tensor."""
        rows = (None if genes is None else genes[None] for genes in (shifts, not_before, breaks))
        batch = self._batch(tour[None], *rows)
        outcomes = self._engine.decode(batch)
        routes, break_sides = self._engine.placements(batch)
        genes = plans.Genes(
            *(genes[0].cpu().numpy() for genes in (routes, batch.starts, break_sides))
        )
        return plans.to_plan(self._compiled, genes, outcomes.break_starts[0].cpu().numpy())

    def _batch(
        self, tours: Tensor, shifts: Tensor | None, not_before: Tensor | None, breaks: Tensor | None
    ) -> Chromosomes:
        for name, given in (("tours", tours), ("shifts", shifts), ("breaks", breaks)):
            if given is not None and (given.is_floating_point() or given.is_complex()):
                raise InputError(f"{name} must hold integers, not {given.dtype}")
        zeros = torch.zeros(tours.shape, dtype=torch.int32, device=self.device)
        if shifts is None:
            fits = tours.dim() == 2 and tours.shape[1] == len(self.tasks)
            shifts = self._open.expand(len(tours), -1) if fits else zeros
        delays = zeros
        if not_before is not None:
            delays = (not_before.double() * 1000).nan_to_num(0).clamp(0, FAR).round()
        sides = zeros if breaks is None else breaks
        genes = (tours, shifts, delays, sides, torch.empty_like(zeros))
        batch = Chromosomes(*(tensor.to(self.device) for tensor in genes))
        require_well_formed(self._compiled, batch)
        return batch.map(lambda tensor: tensor.int().contiguous())

    def _components(self, outcomes: Outcomes) -> dict[str, Tensor]:
        units = [float(1 / self._compiled.prices.unit[name]) for name in COMPONENTS]
        values = outcomes.components / torch.tensor(units, dtype=torch.float64, device=self.device)
        return dict(zip(COMPONENTS, values.unbind(dim=1), strict=True))


def _first_choices(compiled: Compiled) -> Tensor:
    tables = compiled.tables
    chosen = torch.zeros(len(tables["groups"]), dtype=torch.bool)
    for first, _, need, pattern, patterns in tables["requests"].tolist():
        groups = (
            tables["patterns"][pattern : pattern + need] if patterns else range(first, first + need)
        )
        chosen[[int(group) for group in groups]] = True
    wanted = chosen[tables["tasks"]["group"].tolist()]
    return torch.where(wanted, problem.OPEN, NONE).int()


def require_well_formed(compiled: Compiled, batch: Chromosomes, file: str = "") -> None:
    """The kernels index memory by genes unchecked, so genes from outside are checked here."""
    tasks, shifts = len(compiled.labels), len(compiled.shifts)
    shape = batch.tours.shape
    if (
        len(shape) != 2
        or shape[0] == 0
        or shape[1] != tasks
        or any(g.shape != shape for g in batch)
    ):
        raise InputError(f"every tensor must have the shape individuals x {tasks} tasks", file)
    for name, genes, low, high in (
        ("tours", batch.tours, 0, tasks - 1),
        ("shifts", batch.shifts, problem.OPEN, shifts - 1),
        ("breaks", batch.break_sides, 0, BREAK_AFTER),
    ):
        least, most = torch.aminmax(genes)
        if least.item() < low or most.item() > high:
            raise InputError(f"{name} must hold numbers from {low} to {high}", file)
    seen = torch.zeros_like(batch.tours, dtype=torch.bool).scatter_(1, batch.tours.long(), True)
    if not seen.all():
        row, task = torch.nonzero(~seen)[0].tolist()
        raise InputError(f"tour {row} lacks task {task}: a tour lists every task once", file)
