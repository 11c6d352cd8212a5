"""The places and patients of an instance, as things to find on a map."""

from dataclasses import dataclass, field

from hhc_gpu.errors import Path, Problem
from hhc_gpu.formats.roads.geometry import Point
from hhc_gpu.formats.roads.lookup import Address, Candidate
from hhc_gpu.model import Instance, Patient, TerminalPoint
from hhc_gpu.model.caregivers import Transport
from hhc_gpu.model.instance import HOME_OF, TRAVEL_TABLES
from hhc_gpu.model.naming import place


@dataclass(frozen=True)
class Site:
    """`id` is what `--accept` calls it. Coordinates that are `given` win over the address."""

    id: str
    name: str
    path: Path
    address: Address
    given: Point | None


@dataclass(frozen=True)
class Doubt:
    """Why a site is not settled, and what may be accepted for it, by number."""

    site: Site
    cause: str
    candidates: dict[int, Candidate] = field(default_factory=dict)

    def problem(self, instance: Instance) -> Problem:
        site = self.site
        path = (*site.path, "location" if site.given else "address")
        what = f"{site.given[1]}, {site.given[0]}" if site.given else str(site.address)
        subject = f"{site.name} at {what!r}" if what else site.name
        return Problem(f"{subject}: {self.cause}", place(path, instance), path)


def sites_of(instance: Instance) -> list[Site]:
    """Terminal points and then patients. A home goes by its caregiver's id, if that is free."""
    taken = {patient.id for patient in instance.patients}
    places = {point.id for point in instance.terminal_points}
    sites = []
    for index, point in enumerate(instance.terminal_points):
        short = point.id.removeprefix(HOME_OF)
        id_ = point.id if short in taken | places else short
        id_ = f"place:{id_}" if id_ in taken else id_
        sites.append(
            Site(id_, point.id, ("terminal_points", index), address_of(point), point.location)
        )
    for index, patient in enumerate(instance.patients):
        name = f"{patient.name} ({patient.id})" if patient.name else patient.id
        sites.append(
            Site(patient.id, name, ("patients", index), address_of(patient), patient.location)
        )
    return sites


def address_of(item: Patient | TerminalPoint) -> Address:
    return Address(*((text or "").strip() for text in (item.address, item.postcode, item.town)))


def transports_of(instance: Instance) -> list[Transport]:
    """The kinds in use, the car first."""
    used = {caregiver.transport for caregiver in instance.caregivers}
    return sorted(used, key=list(TRAVEL_TABLES).index)
