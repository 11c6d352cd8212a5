"""Di Gaspero and Urli. An activity has one start, shared by the r tours that pass through it."""

from benchmarks.exact_models.parts import Roads, Task, Tour, bounds, excess, total, whole


def build(model, data, costs):
    costs.hard("total_tardiness", "total_extra_time")
    assert data["metadata"]["time_window_met"] == "at_service_end"
    roads = Roads(data)
    hectometres = [[round(10 * km) for km in row] for row in data["kilometres"]]

    activities = []
    for patient in data["patients"]:
        for visit in patient["visits"]:
            (slot,), (need,) = visit["days"], visit["required_services"]
            (window,) = visit["time_windows"]
            (opens, closes), duration = bounds(window), whole(need["duration"])
            start = model.new_int_var(opens, closes - duration, "")
            stop = {"patient": patient["id"], "visit": visit["id"], "service": need["service"]}
            task = Task(stop, patient["distance_matrix_index"], duration, opens, closes - duration)
            task.start, task.enter, task.leave = start, start, start + duration
            activities.append((task, slot["day"], need["caregivers"], patient))

    tours = {}
    for caregiver in data["caregivers"]:
        working = [0] * data["days"]
        for shift in caregiver["shifts"]:
            compatible = [
                task
                for task, day, _, patient in activities
                if day == shift["day"] and caregiver["id"] not in patient["incompatible_caregivers"]
            ]
            tour = Tour(model, roads, roads.base(caregiver), compatible)
            opens, closes = bounds(shift)
            tour.keep_hours(opens, closes)
            model.add(tour.span >= whole(shift["min_time"])).only_enforce_if(tour.worked)
            overtime = excess(model, tour.span - whole(shift["regular_time"]), closes - opens)
            costs.add("daily_overtime", overtime)
            costs.add("total_waiting_time", tour.slack)
            costs.add("travel_distance", tour.length(hectometres), per=10)
            working[shift["day"]] = tour.worked
            tours[caregiver["id"], shift["day"]] = tour
        most = data["rules"]["max_consecutive_days"]
        for first in range(data["days"] - most):
            model.add(total(working[first : first + most + 1]) <= most)

    for task, _, team, _ in activities:
        scheduled = model.new_bool_var("")
        present = total(tour.serves[task] for tour in tours.values() if task in tour.serves)
        model.add(present == team * scheduled)
        costs.add("unscheduled_visits", 1 - scheduled)

    def routes(solver):
        for (caregiver, day), tour in tours.items():
            yield {
                "caregiver_id": caregiver,
                "day": day,
                "stops": [task.at(solver.value(task.start)) for task in tour.order(solver)],
                "departure_time": solver.value(tour.departure),
                "return_time": solver.value(tour.arrival),
            }

    return routes
