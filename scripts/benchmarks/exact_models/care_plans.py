"""Cappanera and Scutellà: constraints (1) to (4), the day's length and the cap on caregivers."""

from benchmarks.exact_models.parts import Roads, Task, Tour, any_of, bounds, qualified, total, whole

MILLION = 10**6


def build(model, data, costs):
    costs.hard("total_extra_time")
    roads = Roads(data)
    durations = {service["id"]: whole(service["default_duration"]) for service in data["services"]}

    wanted = {}  # (patient, day, task): whether the patient's pattern has that visit on that day
    for patient in data["patients"]:
        patterns = {model.new_bool_var(""): pattern for pattern in patient["care_patterns"]}
        model.add_exactly_one(patterns)  # (1)
        for visit in patient["visits"]:
            service = visit["required_services"][0]["service"]
            stop = {"patient": patient["id"], "visit": visit["id"], "service": service}
            for day in range(data["days"]):
                slot = {"day": day, "period": None}
                if having := [z for z, pattern in patterns.items() if slot in pattern[visit["id"]]]:
                    task = Task(stop, patient["distance_matrix_index"], durations[service])
                    wanted[patient["id"], day, task] = total(having)

    tours = {}
    highest, lowest = model.new_int_var(0, MILLION, ""), model.new_int_var(0, MILLION, "")
    shares = []
    for caregiver in data["caregivers"]:
        opens, closes = bounds(caregiver["working_shift"])
        days = range(data["days"]) if caregiver["days"] is None else caregiver["days"]
        loads = []
        for day in days:
            tasks = [
                task
                for _, task_day, task in wanted
                if task_day == day and qualified(data, caregiver, task.stop["service"])
            ]
            tour = Tour(model, roads, roads.base(caregiver), tasks)  # (4)
            loads.append(model.new_int_var(0, closes - opens, ""))
            model.add(loads[-1] == tour.travel + tour.service)
            costs.add("travel_time", tour.travel)
            tours[caregiver["id"], day, opens] = tour
        # Utilisation in millionths, to the nearest.
        hours, share = len(days) * (closes - opens), model.new_int_var(0, MILLION, "")
        error = 2 * MILLION * total(loads) - 2 * hours * share
        model.add_linear_constraint(error, -hours, hours - 1)
        shares.append(share)
    model.add_max_equality(highest, shares)
    model.add_min_equality(lowest, shares)
    costs.add("max_utilisation", highest, per=MILLION)
    costs.add("min_utilisation", MILLION - lowest, per=MILLION)

    seen = {patient["id"]: {} for patient in data["patients"]}
    for (patient, _, task), due in wanted.items():
        by = {key[0]: tour.serves[task] for key, tour in tours.items() if task in tour.serves}
        model.add(total(by.values()) == due)  # (2) and (3)
        for caregiver, served in by.items():
            seen[patient].setdefault(caregiver, []).append(served)
    for patient in data["patients"]:
        different = total(any_of(model, served) for served in seen[patient["id"]].values())
        model.add(different <= patient["max_caregivers"])

    def routes(solver):
        for (caregiver, day, clock), tour in tours.items():
            stops, previous = [], None
            for task in tour.order(solver):
                stops.append(task.at(clock + tour.leg(previous, task)))
                clock, previous = stops[-1]["end"], task
            yield {"caregiver_id": caregiver, "day": day, "stops": stops}

    return routes
