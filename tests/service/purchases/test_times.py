from datetime import UTC, date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from service.purchases.cells.numbers import NumberStyle
from service.purchases.cells.times import TimeBuilder, read_times
from tests.support.purchase_files import (
    answered,
    assert_clean,
    assert_refused,
    histories,
    left_out,
    read,
    respelled,
)


def with_times(*times, column="date"):
    """One customer, who buys the brand 0 at the first of these times, 1 at the second, …"""
    return [["id", column, "brand"], *(["c", time, f"b{n}"] for n, time in enumerate(times))]


def times_of(*cells):
    builder = TimeBuilder("date")
    builder.add(pl.Series(cells))
    return read_times(
        builder.finish(np.arange(len(cells))), None, None, NumberStyle(None, True, False)
    )


def order(log):
    return [int(brand[1:]) for brand in histories(log)["c"]]


@pytest.mark.parametrize(
    ("form", "reported"),
    [
        ("%Y/%m/%d", "year_first"),
        ("%Y%m%d", "year_first"),
        ("%Y年%m月%d日", "year_first"),
        ("%Y-%m-%dT00:00:00.000Z", "year_first"),
        ("%Y-%m-%d 02:00+02:00", "year_first"),
        ("%d/%m/%Y", "day_first"),
        ("%d.%m.%Y", "day_first"),
        ("%d.%m.%y 0:00", "day_first"),
        ("%d%m%Y", "day_first"),
        ("%d%m%y", "day_first"),
        ("%m/%d/%Y", "month_first"),
        ("%m/%d/%y 12:00:00 AM", "month_first"),
        ("%d %b %Y", "month_names"),
        ("%d-%b-%y", "day_first"),
        ("%d%b%Y", "month_names"),
        ("%A, %B %d, %Y", "month_names"),
    ],
)
def test_dates_in_any_form(form, reported):
    log = read(respelled("date", lambda day: day.strftime(form)))
    assert_clean(log)
    assert log.account.reading.time_format == reported


def test_spreadsheet_serial_numbers_are_dates():
    log = read(respelled("date", lambda day: (day - date(1899, 12, 30)).days))
    assert_clean(log)
    assert log.account.reading.time_format == "spreadsheet_serial"


@pytest.mark.parametrize(
    "times",
    [
        (10, 9, 100),
        (0, -1, 1.5),
        ("45000,5", "45000,25", "45001"),
        (1_704_067_201_000, 1_704_067_200_000, 1_704_067_201_001),
        ("12.2023", "2.2023", "1.2024"),
        ("2024-02", "2023-12", "2024-10"),
        (202401, 202312, 202402),
        ("Jan 2024", "Dec 2023", "Feb 2024"),
        ("2024-W10", "2024-W09", "2025-W01"),
        ("2024-01-01 10:00", "2024-01-01 9:00", "2024-01-01 10:00:00.001"),
        ("1/13/2024 12:30 PM", "1/13/2024 12:30 AM", "1/13/2024 1:00\u202fp.m."),
        ("2024-10-27T02:10+01:00", "2024-10-27T02:50+02:00", "2024-10-26 21:00 -0500"),
        ("2024-01-01 08:00", "2024-01-01", "2024-01-02"),
        ("2024年1月2日 10:00", "2024年1月2日 9:00", "2024年1月10日"),
    ],
)
def test_times_are_ordered_by_meaning_and_not_as_text(times):
    assert order(read(with_times(*times))) == [1, 0, 2]


def test_timestamps_match_the_standard_library():
    moments = [
        datetime(2023, 12, 30, tzinfo=UTC) + timedelta(seconds=7_919 * n) for n in range(300)
    ]
    log = read(with_times(*(moment.strftime("%m/%d/%Y %I:%M:%S %p") for moment in moments)))
    expected = [moment.timestamp() / 86_400 for moment in moments]
    assert log.dataset.trajectories.times.tolist() == pytest.approx(expected, abs=1e-9, rel=0)


def test_dates_that_could_be_either_name_the_line_the_value_and_the_option():
    rows = with_times("01/01/2024", "01/02/2024", "02/01/2024")
    assert_refused(rows, "/date_order", 'Line 3 has "01/02/2024"', "day-first or month-first")
    assert order(read(rows, date_order="day_first")) == [0, 2, 1]
    assert order(read(rows, date_order="month_first")) == [0, 1, 2]


@pytest.mark.parametrize(
    ("cell", "needed"),
    [("13/01/2024", "day_first"), ("1/13/2024", "month_first"), ("2024-01-13", None)],
)
def test_the_order_of_dates_is_given_back_only_where_one_was_needed(cell, needed):
    times = times_of(cell, cell.replace("13", "23"))
    assert times.values[0] == (date(2024, 1, 13) - date(1970, 1, 1)).days
    assert times.date_order == needed


@pytest.mark.parametrize(
    ("clock", "hours"),
    [
        ("0:30 AM", 0.5),
        ("13:30 PM", 13.5),
        ("24:00", 24),
        ("1:30:00 p. m.", 13.5),
        ("09:00:36,0 GMT+01:00", 8.01),
        ("9:00 PM -0330", 24.5),
        ("09:00-05", 14),
    ],
)
def test_clock_times_as_tills_write_them(clock, hours):
    assert times_of(f"2 Sept 1970 {clock}").values[0] == pytest.approx(244 + hours / 24)


def test_a_two_digit_year_in_front_is_not_taken_for_a_day():
    rows = with_times("24-01-15", "23-12-28", "24-02-03")
    assert_refused(rows, "/date_order", "Year first")
    assert order(read(rows, date_order="year_first")) == [1, 0, 2]


def test_dates_in_both_orders_name_both_lines():
    rows = with_times("13/01/2024", "01/02/2024", "01/13/2024")
    assert_refused(rows, "/date_order", 'Line 4 has "01/13/2024"', 'Line 2 has "13/01/2024"')
    assert_refused(rows, "/date_order", "Line 4", "does not fit", date_order="day_first")


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    rows = with_times("2024-03-01", "2024-09-01", "2024-12-01", "13/01/2024", "20/01/2024")
    assert_refused(rows, "/file", "swapped day and month")


@pytest.mark.parametrize("bad", ["2024-02-30", "Monday", "45000", "2024-01-01 noon", "9" * 5000])
def test_an_unreadable_date_is_named(bad):
    rows = with_times("2024-01-01", "2024-01-02", bad)
    assert_refused(rows, "/time_column", f'Line 4 has "{bad[:60]}', "not a date")


def test_a_zones_name_is_passed_over():
    named, bare = (with_times("2024-01-01", f"2024-01-02 10:00{zone}") for zone in (" EST", ""))
    assert read(named).ledger.times.tolist() == read(bare).ledger.times.tolist()


@pytest.mark.parametrize("bad", ["25:00", "10:75", "10:00 sharp", "13:00 AM"])
def test_an_unreadable_clock_time_is_named(bad):
    assert_refused(with_times("2024-01-01", f"2024-01-02 {bad}"), "/file", f'Line 3 has "{bad}"')


def test_one_slip_does_not_turn_packed_dates_into_numbers():
    rows = with_times(*(f"{day}012024" for day in range(10, 30)), "3101224")
    assert_refused(rows, "/time_column", 'Line 22 has "3101224"')


def test_clock_times_alone_give_no_order():
    assert_refused(with_times("10:00", "11:00", column="time"), "/time_column", "no date")


def test_missing_times_are_counted():
    rows = with_times("2024-01-02", "", "n/a", "2024-01-01")
    assert order(answered(rows, "Leave them out")) == [3, 0]
    assert left_out(read(with_times(*["2024-01-02"] * 500, "", "n/a"))) == {"no_time": 2}


def test_a_column_of_clock_times_separates_the_trips_of_a_day():
    log = read("id,date,time,brand\nc,2024-01-01,17:30,b0\nc,2024-01-01,9:05,b1\n")
    assert order(log) == [1, 0]
    assert log.account.reading.columns["time_of_day"] == "time"


def test_a_column_called_time_with_no_clock_times_is_left_unused():
    log = read("id,date,time,brand\nc,2024-01-02,early,b0\nc,2024-01-01,late,b1\n")
    assert (order(log), log.account.reading.unused_columns) == ([1, 0], ["time"])
