"""Nickel, Schröder and Steeg's weekly problem, objective (1) to (4), with their break."""

from benchmarks.exact_models.parts import (
    DAY,
    Roads,
    Task,
    Tour,
    any_of,
    bounds,
    excess,
    qualified,
    total,
    whole,
)


def build(model, data, costs):
    costs.hard("total_tardiness", "total_extra_time")
    assert data["metadata"]["time_window_met"] == "at_service_end"
    roads, rule = Roads(data), data["lunch_breaks"]
    pause, (break_opens, break_closes) = whole(rule["min_duration"]), bounds(rule)
    jobs = [
        (visit, _tasks(model, data, patient, visit))
        for patient in data["patients"]
        for visit in patient["visits"]
    ]
    breaks = {task: _breaks(model, rule, task) for _, tasks in jobs for task in tasks}

    tours = {}
    for nurse in data["caregivers"]:
        shifts = sorted(nurse["shifts"], key=lambda shift: (shift["day"], shift["start"]))
        spans = []
        for index, shift in enumerate(shifts):
            opens, closes = bounds(shift)
            tasks = [
                task
                for _, tasks in jobs
                for task, (day, _) in tasks.items()
                if day == shift["day"]
                and qualified(data, nurse, task.stop["service"])
                and opens <= task.latest
                and task.earliest + task.duration <= closes
            ]
            tour = Tour(model, roads, roads.base(nurse), tasks)
            tour.keep_hours(opens, closes)
            taken = []
            for task, served in tour.serves.items():
                for literal in breaks[task].values():
                    taken.append(model.new_bool_var(""))
                    model.add_min_equality(taken[-1], [served, literal])
            if nurse["lunch_break"] and opens < break_closes and break_opens < closes:
                rested = model.new_bool_var("")
                model.add(total(taken) == rested)
                model.add(tour.slack >= pause * rested)
                model.add(tour.span <= whole(rule["due_after"])).only_enforce_if(~rested)
            else:
                model.add(total(taken) == 0)
            spans.append(tour.span)
            costs.add("travel_time", tour.travel)  # (4)
            number = sum(earlier["day"] == shift["day"] for earlier in shifts[:index])
            tours[nurse["id"], shift["day"], number] = tour
        overtime = excess(model, total(spans) - whole(nurse["regular_time"]), data["days"] * DAY)
        costs.add("weekly_overtime", whole(nurse["overtime_price"]) * overtime)  # (3)

    for visit, tasks in jobs:
        by_nurse = {}
        for task, (_, in_combination) in tasks.items():
            by = [(key[0], tour.serves[task]) for key, tour in tours.items() if task in tour.serves]
            model.add(total(served for _, served in by) <= in_combination)
            for nurse, served in by:
                by_nurse.setdefault(nurse, []).append(served)
        scheduled = total(served for own in by_nurse.values() for served in own)
        costs.add("unscheduled_visits", visit["frequency"] - scheduled)  # (1)
        nurses = total(any_of(model, own) for own in by_nurse.values())
        costs.add("loyalty", excess(model, nurses - 1, visit["frequency"]))  # (2)

    def routes(solver):
        for (nurse, day, number), tour in tours.items():
            stops = []
            for task in tour.order(solver):
                stops.append(task.at(solver.value(task.start)))
                for side, literal in breaks[task].items():
                    if solver.value(literal):
                        start = solver.value(task.enter if side == "before" else task.leave - pause)
                        stop = {"patient": task.stop["patient"], "service": "lunch_break"}
                        stops.append(stop | {"start": start, "end": start + pause})
            stops.sort(key=lambda stop: stop["start"])
            yield {"caregiver_id": nurse, "day": day, "shift": number, "stops": stops}

    return routes


def _tasks(model, data, patient, visit):
    """The job's task in each shift that it may have: its day, and whether it is chosen."""
    assert visit["optional"]
    periods = {period["id"]: bounds(period) for period in data["periods"]}
    (window,), (need,) = visit["time_windows"], visit["required_services"]
    duration = whole(need["duration"])
    chosen = [model.new_bool_var("") for _ in visit["patterns"]]
    model.add_exactly_one(chosen)
    having = {}
    for literal, combination in zip(chosen, visit["patterns"], strict=True):
        for slot in combination:
            having.setdefault((slot["day"], slot["period"]), []).append(literal)
    tasks = {}
    for (day, period), literals in having.items():
        earliest = max(bounds(window)[0], periods[period][0])
        latest = min(bounds(window)[1], periods[period][1]) - duration
        stop = {"patient": patient["id"], "visit": visit["id"], "service": need["service"]}
        place = patient["distance_matrix_index"]
        task = Task(stop | {"period": period}, place, duration, earliest, latest)
        task.start = model.new_int_var(earliest, latest, "")
        tasks[task] = day, total(literals)
    return tasks


def _breaks(model, rule, task):
    """Whether a break is taken at this home before or after the task. Sets `enter` and `leave`."""
    pause, (opens, closes) = whole(rule["min_duration"]), bounds(rule)
    end = task.start + task.duration
    task.enter, task.leave, sides = task.start, end, {}
    if opens + pause <= task.latest:
        before = sides["before"] = model.new_bool_var("")
        task.enter = model.new_int_var(min(opens, task.earliest), task.latest, "")
        model.add(task.enter == task.start).only_enforce_if(~before)
        model.add(task.enter + pause <= task.start).only_enforce_if(before)
        model.add_linear_constraint(task.enter, opens, closes - pause).only_enforce_if(before)
    if task.earliest + task.duration + pause <= closes:
        after = sides["after"] = model.new_bool_var("")
        task.leave = model.new_int_var(0, max(closes, task.latest + task.duration), "")
        model.add(task.leave == end).only_enforce_if(~after)
        model.add(end + pause <= task.leave).only_enforce_if(after)
        model.add_linear_constraint(task.leave, opens + pause, closes).only_enforce_if(after)
    return sides
