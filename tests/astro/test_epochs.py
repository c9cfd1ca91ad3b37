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
    ],
)
def test_spellings_of_one_date_agree(spelling):
    assert iso_date(spelling) == "2019-10-21"


@pytest.mark.parametrize("number", [58777, 2458777.5, "58777", "20191021", 6.2e20])
def test_a_bare_number_is_refused_with_the_forms_that_work(number):
    with pytest.raises(ValueError, match=r"bare number.*JD 2458777\.5.*MJD 58777"):
        epoch_s(number)


@pytest.mark.parametrize(
    "text",
    [
        "2019-02-30",
        "03/04/2019",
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
