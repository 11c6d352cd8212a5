import datetime

import pytest
from replanning_cases import town

from hhc_gpu import InputError
from hhc_gpu.replanning.arguments import now_in_minutes

DAY = town([])
WEEK = town([], days=7)
DATED = town([], days=14, metadata={"start_date": "2027-03-03", "time_zone": "Europe/Rome"})


@pytest.mark.parametrize(
    ("instance", "now", "minutes"),
    [
        (DAY, 690, 690),
        (DAY, " 690.5 ", 690.5),
        (DAY, "11:30", 690),
        (DAY, "1:30 pm", 810),
        (WEEK, "Wed 11:30", 2 * 1440 + 690),
        (WEEK, "wednesday", 2 * 1440),
        (WEEK, "3570", 3570),
        (DATED, "Thu week 2, 08:00", 8 * 1440 + 480),
        (DATED, "2027-03-04 08:00", 1440 + 480),
        (DATED, "4 March 2027 08:00", 1440 + 480),
        (DATED, "2027-03-04T07:00Z", 1440 + 480),
        (DATED, datetime.datetime(2027, 3, 3, 0, 30), 30),
    ],
)
def test_now_is_read_as_people_write_it(instance, now, minutes):
    assert now_in_minutes(instance, now) == minutes


@pytest.mark.parametrize(
    ("instance", "now", "cause"),
    [
        (DAY, "soon", "not a time"),
        (DAY, "", "does not say"),
        (DAY, "11:75", "not a time"),
        (DAY, "0830", "could be minutes or a time of day"),
        (DAY, "-5", "not within"),
        (DAY, float("nan"), "not within"),
        (DAY, "2027-03-04 08:00", "no start_date"),
        (WEEK, "11:30", "which day"),
        (WEEK, "day 2 11:30", "from 0 or from 1"),
        (DATED, "Thu 08:00", "several days"),
        (DATED, "2027-03-02 08:00", "not within"),
        (DATED, "03/04/2027 08:00", "ambiguous"),
    ],
)
def test_a_doubtful_now_is_refused(instance, now, cause):
    with pytest.raises(InputError, match=f"^now: .*{cause}"):
        now_in_minutes(instance, now)
