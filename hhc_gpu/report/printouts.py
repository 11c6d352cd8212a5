"""Pages to print or pass on, with a file for each person."""

import os
from collections import defaultdict
from pathlib import Path
from typing import Any

from hhc_gpu.diagnosis.unserved import unserved
from hhc_gpu.formats.files import write_whole
from hhc_gpu.model import Instance, Plan
from hhc_gpu.report.day_sheets import day_sheets
from hhc_gpu.report.folders import file_names, made_folder
from hhc_gpu.report.handouts import caregiver_weeks, patient_schedules
from hhc_gpu.report.render import joined_files, page_environment, sheet_context
from hhc_gpu.report.schedule import Schedule

STYLES = ("page.css", "sheets.css")


def write_printouts(
    instance: Instance, plan: Plan, folder: str | os.PathLike[str]
) -> dict[str, dict[str, Path]]:
    """Write each caregiver's day sheets and week, and each patient's schedule, as HTML files.

    They go into the subfolders `day-sheets`, `weeks` and `patients`, and are returned by subfolder
    and id. Someone without visits gets a file too, so that none of an earlier plan is left.
    """
    from markupsafe import Markup

    schedule = Schedule(instance, plan)
    schedules = patient_schedules(schedule, unserved(instance, plan))
    kinds: list[tuple[str, dict[str, Any], list[Any]]] = [
        ("day-sheets", schedule.caregivers, day_sheets(schedule)),
        ("weeks", schedule.caregivers, caregiver_weeks(schedule)),
        ("patients", schedule.patients, schedules),
    ]
    template = page_environment().get_template("printout.html")
    context = sheet_context(schedule) | {"style": Markup(joined_files(STYLES))}
    paths: dict[str, dict[str, Path]] = {}
    for kind, people, sheets in kinds:
        own = defaultdict(list)
        for sheet in sheets:
            own[sheet.person.id].append(sheet)
        target = made_folder(Path(folder) / kind)
        names = file_names(people, ".html", "patient" if kind == "patients" else "caregiver")
        paths[kind] = {key: target / file for key, file in names.items()}
        for key, path in paths[kind].items():
            page = template.render(context, kind=kind, person=people[key], sheets=own[key])
            write_whole(path, page.encode(errors="replace"))
    return paths
