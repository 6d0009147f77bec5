from datetime import datetime

import pytest
from pydantic import ValidationError

from layercap.schemas.model.schedule import Schedule


def due(since, until, **schedule):
    from layercap.flows.catching_up import quarters_due

    found = quarters_due(Schedule(**schedule), datetime.fromisoformat(since), datetime.fromisoformat(until))
    return {quarter: time.isoformat() for quarter, time in found.items()}


def test_each_quarter_falls_due_on_the_schedules_first_date_after_it():
    assert due("2007-01-16T00:00Z", "2008-01-15T10:59Z", timezone="America/New_York") == {
        "2007Q1": "2007-04-15T06:00:00-04:00",
        "2007Q2": "2007-07-15T06:00:00-04:00",
        "2007Q3": "2007-10-15T06:00:00-04:00",
    }


def test_the_quarter_is_that_of_the_schedules_own_time_zone():
    schedule = {"cron": "0 0 1 1 *", "timezone": "Asia/Tokyo"}
    assert list(due("2007-06-01T00:00Z", "2007-12-31T15:00Z", **schedule)) == ["2007Q4"]


def test_a_daily_schedule_misses_each_quarter_once():
    assert list(due("2007-03-31T00:00Z", "2007-07-02T00:00Z", cron="0 0 * * *")) == [
        "2006Q4",
        "2007Q1",
        "2007Q2",
    ]


@pytest.mark.parametrize(
    "given",
    [
        {"cron": "quarterly"},
        {"cron": "0 25 15 1 *"},
        {"timezone": "EST/London"},
        {"timezone": "../x"},
        {"webhook": "file:///x"},
    ],
)
def test_a_wrong_schedule_is_refused_with_the_model(given):
    with pytest.raises(ValidationError, match="Give"):
        Schedule(**given)
