"""One day: skills, paired visits, and windows and shift ends that may be missed at a price."""

import math
from random import Random

from hhc_gpu.generators.region import Data, Square
from hhc_gpu.model.instance import DEFAULT_WEIGHTS

REGION = Square((13.235, 46.063), 20)
SERVICES = ("personal care", "medication", "wound care", "physiotherapy")
SHIFTS = ((420, 900), (600, 1080))
PATIENTS_PER_CAREGIVER = 7
PATIENTS_PER_OFFICE = 250
PAIRED_SHARE = 0.2
WINDOW = 120


def draw(random: Random, patients: int) -> Data:
    offices = [
        {"id": f"office{n + 1}", "location": REGION.draw(random) if n else REGION.centre}
        for n in range(math.ceil(patients / PATIENTS_PER_OFFICE))
    ]
    caregivers = [
        {
            "id": f"c{n + 1}",
            # Two who can do everything give any pair of services a team.
            "abilities": SERVICES if n < 2 else sorted(random.sample(SERVICES, 2 + n % 3 // 2)),
            "departing_point": random.choice(offices)["id"],
            "working_shift": SHIFTS[n % 2],
        }
        for n in range(max(2, math.ceil(patients / PATIENTS_PER_CAREGIVER)))
    ]
    return {
        "metadata": {"cost_components": DEFAULT_WEIGHTS},
        "terminal_points": offices,
        "services": [{"id": service} for service in SERVICES],
        "caregivers": caregivers,
        "patients": [_patient(random, f"p{n + 1}") for n in range(patients)],
        "travel_estimate": {"speed_kmh": 40},
    }


def _patient(random: Random, patient_id: str) -> Data:
    opens = random.randrange(450, 901, 15)
    services = random.sample(SERVICES, 2 if random.random() < PAIRED_SHARE else 1)
    patient = {
        "id": patient_id,
        "location": REGION.draw(random),
        "time_windows": [(opens, opens + WINDOW)],
        "required_services": [
            {"service": service, "duration": random.randrange(15, 46, 5)} for service in services
        ],
    }
    if len(services) == 1:
        return patient
    lag = random.randrange(15, 46, 15)
    links = [{"type": "simultaneous"}, {"type": "sequential", "distance": (lag, 2 * lag)}]
    return patient | {"synchronization": random.choice(links)}
