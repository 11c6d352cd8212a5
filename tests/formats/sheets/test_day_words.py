import datetime as dt
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sheet_cases import folder

from hhc_gpu.formats.sheets.values import cell_types
from hhc_gpu.formats.sheets.values.cells import CellError
from hhc_gpu.formats.sheets.values.days import Calendar
from hhc_gpu.formats.sheets.values.languages import DayWords
from hhc_gpu.formats.sheets.values.names import Names

CONTEXT = cell_types.Context(Calendar(7, dt.date(2027, 3, 1)), {"period": Names("period")})


def days(text, *others):
    return cell_types.DAYS.read(DayWords([text, *others]).in_english(text), CONTEXT)


@pytest.mark.parametrize(
    ("expected", "spellings"),
    [
        (
            [0, 2, 4],
            "MWF|M/W/F|Mo, Mi, Fr|L, X, V|lun, mer, ven|pon, śr, pt|ma, ke, pe|Mon Weds Fri",
        ),
        ([0, 1, 2, 3, 4], "MTWTF|M-F|Mon thru Fri|montags bis freitags|de lunes a viernes|mån-fre"),
        ([0, 1, 2, 3, 4], "segunda-feira a sexta|ma t/m vr|daily except weekends|except Sat, Sun"),
        ([0, 1, 3, 4], "Mon-Fri except Wed|Mon-Fri (not Wed)|lun-ven tranne mer|Mon-Tue Thu-Fri"),
        ([0, 1, 3, 4], "du lundi au vendredi sauf le mercredi|weekdays, excl. 2027-03-03"),
        ([3], "4. März 2027|Do, 4. März 2027|jeudi 4 mars 2027|4 de marzo de 2027|4 marca 2027"),
        ([3], "04/Mar/2027|4-mrt-27|Πέμπτη|čtvrtek"),
        ([0, 1, 2, 3, 4, 5, 6], "täglich|tous les jours|7 days|daily except 2027-12-25"),
    ],
)
def test_spellings(expected, spellings):
    assert {text: days(text) for text in spellings.split("|")} == dict.fromkeys(
        spellings.split("|"), expected
    )


@pytest.mark.parametrize("text", ["Do", "Di", "L, M, V", "T, Th", "x", "MTF", "MWS"])
def test_what_could_be_two_days_is_refused(text):
    with pytest.raises(CellError):
        days(text)


def test_other_cells_say_which_language_it_is():
    assert (days("Do", "Mo-Mi"), days("Do", "Lu, Ju")) == ([3], [6])


@given(st.text('adeilmnorstz 14.,/-(ä"') | st.text())
def test_no_text_raises_anything_but_a_cell_error(text):
    try:
        assert set(days(text)) <= set(range(7))
    except CellError as error:
        assert str(error)


def test_english_sheets_load_no_other_language(tmp_path):
    code = "import sys, hhc_gpu; hhc_gpu.read(sys.argv[1]); sys.exit('babel' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code, folder(tmp_path)]).returncode == 0
