"""What cannot read the table of cost components is held against it."""

import re
from pathlib import Path

from hhc_gpu.model.costs import COMPONENT_TABLE, COMPONENTS

RULES = Path(__file__).parents[2] / "docs" / "rules.md"


def test_the_kernels_have_the_components_in_the_same_order():
    from hhc_kernels.data.problem import Components

    assert Components.numpy_dtype()["names"] == list(COMPONENTS)


def test_the_rules_define_every_component_and_mark_those_that_are_hard_by_default():
    """Those marked † are so only under the published rules."""
    section = RULES.read_text("utf-8").split("## Cost components")[1].split("\n## ")[0]
    section = re.sub(r"(?s)### Priorities.*?###", "", section)
    cells = " ".join(re.findall(r"(?m)^\| (`.*?) \|", section))
    documented = {name: bool(star) for name, star in re.findall(r"`(\w+)`( [*†])?", cells)}
    assert documented == {c.name: c.hard_by_default for c in COMPONENT_TABLE.values()}


def test_no_two_components_share_a_label_or_a_row():
    for field in ("report_label", "sheet_label", "sheet_row"):
        assert len({getattr(c, field) for c in COMPONENT_TABLE.values()}) == len(COMPONENTS)


def test_a_component_without_a_message_is_never_reported_by_name():
    # The first is never hard, and the others are then reported as unserved visits.
    silent = {c.name for c in COMPONENT_TABLE.values() if not c.violation}
    assert silent == {"working_time", "optional_patients", "unscheduled_visits"}
