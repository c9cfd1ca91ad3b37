from datetime import date, datetime, timedelta, timezone

import pytest

from lgaframe.astro.epochs import epoch_s, iso_date, utc_date


def test_j2000_is_noon_tdb_and_tt_is_64_184_s_ahead_of_utc_then():
    assert epoch_s("2000-01-01 12:00 TDB") == 0
    assert epoch_s("2000-01-01 12:00") == pytest.approx(64.184, abs=2e-3)


def test_a_day_with_a_leap_second_is_longer():
    assert epoch_s("2017-01-01") - epoch_s("2016-12-31") == pytest.approx(86401, abs=1e-3)


@pytest.mark.parametrize(
    "spelling",
    [
        date(2019, 10, 21),
        datetime(2019, 10, 21, 9, tzinfo=timezone(timedelta(hours=9))),
        "2019-10-21T00:00:00Z",
        " 2019-10-21  00:00 utc",
        "JD 2458777.5",
        "mjd58777",
        "JD 2458777,5",
        "21 Oct 2019",
        "21-OCT-2019",
        "21oct2019",
        "21st of October 2019",
        "October 21, 2019",
        "Oct. 21st 2019",
        "Monday, October 21, 2019",
        "Mon, 21 Oct 2019 00:00:00 GMT",
        "A.D. 2019-Oct-21 00:00:00.0000",
        "2019/10/21",
        "2019.10.21",
        "2019–10–21",
        "2019-294",
        "2019-294T00:00:00",
        "2019-W43-1",
        "20191021T020000+0200",
        "2019-10-21T00",
        "2019-10-21T05:30:00+05:30",
        "2019-10-20 19:00 UTC-5",
        "21/10/2019",
        "21.10.2019 0:00",
        "10/21/2019 12:00:00 AM",
    ],
)
def test_spellings_of_one_date_agree(spelling):
    assert iso_date(spelling) == "2019-10-21"


@pytest.mark.parametrize(
    ("spelling", "date"),
    [
        ("10/21/2019 6:30 PM", "2019-10-21 18:30:00"),
        ("21 Oct 2019 12 pm", "2019-10-21 12:00:00"),
        ("2019/1/2 6:30:15,25 (TDB)", "2019-01-02 06:30:15.250000 TDB"),
        ("2020-366", "2020-12-31"),
        ("03/03/2019", "2019-03-03"),
    ],
)
def test_times_of_day_and_edges_of_the_calendar_are_read(spelling, date):
    assert iso_date(spelling) == date


@pytest.mark.parametrize("text", ["01/02/2024", "1.2.2024", "01-02-2024 06:30"])
def test_an_ambiguous_date_is_refused_with_both_readings(text):
    with pytest.raises(ValueError, match=r"2024-02-01 for 1 February or 2024-01-02 for 2 January"):
        iso_date(text)


@pytest.mark.parametrize("text", ["21/10/19", "21-Oct-19"])
def test_a_year_of_two_digits_is_refused(text):
    with pytest.raises(ValueError, match="Write all four"):
        iso_date(text)


@pytest.mark.parametrize("number", [58777, 2458777.5, "58777", "20191021", 6.2e20])
def test_a_bare_number_is_refused_with_the_forms_that_work(number):
    with pytest.raises(ValueError, match=r"bare number.*JD 2458777\.5.*MJD 58777"):
        epoch_s(number)


@pytest.mark.parametrize(
    "text",
    [
        "2019-02-30",
        "2019-366",
        "2019-10-21 25:00",
        "2019-10-21 13:00 PM",
        "2019-10-21 06:30 EST",
        "2019-10-21.05",
        "21 Ju 2019",
        "13/13/2019",
        "Oct 2019",
        "",
        "JD 1",
        "0030-01-01",
        datetime(1, 1, 1, tzinfo=timezone(timedelta(hours=9))),
    ],
)
def test_what_is_not_one_date_is_refused(text):
    with pytest.raises(ValueError, match="not a date"):
        epoch_s(text)


@pytest.mark.parametrize("text", ["1600-03-01 00:00:00", "2019-10-21 06:30:15", "2640-12-31 23:59:59"])
def test_a_utc_date_round_trips(text):
    assert utc_date(epoch_s(text), time=True) == text
