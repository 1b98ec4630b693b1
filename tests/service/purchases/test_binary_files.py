import base64
import gzip
import io
import tracemalloc
import uuid
import zipfile
from datetime import UTC, date, datetime, time
from itertools import product

import polars as pl
import pytest
import xlsxwriter
import xlwt

from service.errors import Problem
from service.limits import Limits
from service.purchases import Export, read_log
from tests.support.purchase_files import (
    DAYS,
    HEADER,
    HISTORIES,
    ROWS,
    as_text,
    as_workbook,
    assert_clean,
    assert_refused,
    histories,
    read,
    respelled,
)
from tests.support.workbooks import raw_workbook

FRAME = pl.DataFrame(ROWS, schema=HEADER, orient="row")
A_MEGABYTE = {"max_decompressed_bytes": 10**6}


def numbered(_content):
    """An id that pytest numbers. A workbook's bytes hold the time, and all workers need one id."""
    return "file"


def as_parquet(frame, **options):
    stream = io.BytesIO()
    frame.write_parquet(stream, **options)
    return stream.getvalue()


def as_zip(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def as_xls(rows, stray=None, *, from_1904=False):
    book, stream = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = from_1904
    sheet, dated = book.add_sheet("Sales"), xlwt.easyxf(num_format_str="dd/mm/yyyy")
    for line, row in enumerate(rows):
        for place, cell in enumerate(row):
            sheet.write(line, place, cell, *[dated] * isinstance(cell, date | time))
    if stray:
        sheet.write(*stray, "stray")
    book.save(stream)
    return stream.getvalue()


def as_xlsx(rows, *, from_1904=False, formatted=None):
    stream, settings = io.BytesIO(), {"date_1904": from_1904, "default_date_format": "dd/mm/yyyy"}
    with xlsxwriter.Workbook(stream, {"in_memory": True, **settings}) as book:
        sheet = book.add_worksheet()
        for line, row in enumerate(rows):
            sheet.write_row(line, 0, row)
        if formatted:
            sheet.write_blank(formatted, None, book.add_format({"bold": True}))
    return stream.getvalue()


@pytest.mark.parametrize("saved", [as_xlsx, as_xls])
@pytest.mark.parametrize(
    "spell",
    [lambda day: day, lambda day: (day - date(1904, 1, 1)).days, lambda day: int(f"{day:%Y%m%d}")],
    ids=["formatted", "unformatted", "packed"],
)
def test_a_workbook_that_counts_from_1904_has_the_right_dates(saved, spell):
    assert_clean(read(saved(respelled("date", spell), from_1904=True)))


@pytest.mark.parametrize("saved", [as_xlsx, as_xls])
def test_long_ids_are_refused_only_if_the_workbook_has_rounded_them(saved):
    def with_ids(first, kind):
        return saved(respelled("customer_id", lambda cell: kind(first + 4096 * len(cell))))

    assert_refused(with_ids(2**60, int), "/file", "Line 2", "rounded", "as text")
    by_excel = saved(respelled("customer_id", lambda _: 4_000_123_412_341_230))
    assert_refused(by_excel, "/file", "Line 2", "rounded")
    for first, kind in ((2**60, str), (4_000_123_412_341_230, int)):
        assert set(histories(read(with_ids(first, kind)))) == {
            str(first + 4096),
            str(first + 12288),
        }


@pytest.mark.parametrize("saved", [as_xlsx, as_xls])
def test_a_workbook_with_clock_times_in_a_column_of_their_own(saved):
    rows = [[*HEADER, "time"], *([*row, time(6)] for row in ROWS)]
    assert (read(saved(rows)).dataset.trajectories.times - 0.25).tolist() == DAYS


def test_a_workbook_with_a_title_and_a_sheet_of_notes():
    log = read(as_workbook(Notes=[["Brand", "ask Ann"]], Sales=[[], ["Coffee"], HEADER, *ROWS]))
    assert_clean(log)
    assert (
        log.account.reading.format,
        log.account.reading.sheet,
        log.account.reading.header_line,
    ) == ("xlsx", "Sales", 3)


def test_a_workbook_with_numbers_and_dates_as_text():
    assert_clean(read(as_workbook(Sales=[[str(cell) for cell in row] for row in [HEADER, *ROWS]])))


def test_a_second_sheet_of_purchases_is_not_passed_over():
    content = as_workbook(
        Spring=[HEADER, *ROWS[:2]], Returns=[HEADER, *ROWS[2:]], All=[HEADER, *ROWS]
    )
    assert_refused(content, "/sheet", '"Spring", "Returns" and "All"')
    assert_refused(content, "/sheet", '"Winter"', '"Spring"', sheet="Winter")
    assert_clean(read(content, sheet="all"))
    assert_clean(read(as_workbook(Spring=[HEADER, *ROWS[:2]], Autumn=[HEADER, *ROWS[2:]])))


def test_a_fault_in_a_workbook_names_its_row():
    rows = respelled("price", lambda price: "ask" if price == 3.5 else price)
    assert_refused(as_workbook(Sales=[["Title"], *rows]), "/file", 'Line 5 has "ask"')


@pytest.mark.parametrize(
    "change",
    [
        pl.col("date"),
        pl.col("date").cast(pl.Datetime("ns")),
        pl.col("date").cast(pl.Datetime).dt.replace_time_zone("UTC").dt.convert_time_zone("Japan"),
        pl.col("date").cast(pl.String),
        pl.col("brand").cast(pl.Categorical),
        pl.col("brand").cast(pl.Binary),
        pl.col("price").cast(pl.Decimal(10, 3)),
        pl.col("price").cast(pl.Float32),
        pl.col("quantity").cast(pl.UInt8),
    ],
    ids=str,
)
def test_parquet_of_any_types(change):
    assert_clean(read(as_parquet(FRAME.with_columns(change), row_group_size=4)))


def test_parquet_times_in_a_zone_that_is_an_offset():
    """Polars writes no such zone, so it takes the place of a name as long in the file's schema."""
    zoned = (
        pl.col("date").cast(pl.Datetime).dt.replace_time_zone("UTC").dt.convert_time_zone("Israel")
    )
    content = as_parquet(FRAME.with_columns(zoned))
    schema = pl.read_parquet_metadata(content)["ARROW:schema"].encode()
    offset = base64.b64encode(base64.b64decode(schema).replace(b"Israel", b"+05:30"))
    assert offset != schema
    assert_clean(read(content.replace(schema, offset)))


def test_parquet_uuids_are_ids_as_they_are_written_in_text():
    ids = {old: uuid.uuid5(uuid.NAMESPACE_OID, old) for old in HISTORIES}
    packed = pl.Series("customer_id", [ids[row[0]].bytes for row in ROWS])
    log = read(as_parquet(FRAME.with_columns(packed)))
    assert histories(log) == {str(ids[old]): brands for old, brands in HISTORIES.items()}
    garbled = FRAME.with_columns(brand=pl.Series([row[2].encode("cp1252") for row in ROWS]))
    assert_refused(as_parquet(garbled), "/file", '"brand" holds bytes')


def test_parquet_ids_that_became_floats_read_as_whole_numbers():
    frame = pl.DataFrame({"id": [7.0, 7.0, None, float("nan")], "brand": [1.0, 2.0, 1.0, 1.0]})
    log = read(as_parquet(frame))
    assert histories(log) == {"7": ["1", "2"]}
    assert len(log.dataset.customer_segments) == len(log.dataset.customer_ids) + 2


def test_parquet_timestamps_keep_their_seconds_under_any_name():
    moments = [datetime(2024, 1, 1, 9, 0, second, tzinfo=UTC) for second in (2, 1)]
    content = as_parquet(pl.DataFrame({"id": [1, 1], "brand": ["A", "B"], "seen": moments}))
    assert histories(read(content)) == {"1": ["B", "A"]}


def test_parquet_times_written_in_the_wrong_unit_are_refused():
    times = pl.Series([0, 1_704_067_200 * 10**9]).cast(pl.Datetime("ms"))
    content = as_parquet(pl.DataFrame({"id": [1, 1], "brand": ["A", "B"], "date": times}))
    assert_refused(content, "/file", "Line 2", "years 1 to 9999")


def test_a_parquet_column_of_lists_is_refused():
    content = as_parquet(pl.DataFrame({"id": [1], "brand": [["A", "B"]]}))
    assert_refused(content, "/file", '"brand" holds lists')


@pytest.mark.parametrize(
    "content",
    [
        as_parquet(FRAME),
        as_workbook(Sales=[HEADER, *ROWS]),
        as_xls([HEADER, *ROWS]),
        as_zip({"a": as_text()}),
    ],
    ids=numbered,
)
def test_a_file_cut_short_is_called_damaged(content):
    assert_refused(content[: len(content) // 2], "/file", "damaged")


@pytest.mark.parametrize(
    "inner",
    [as_text(), as_parquet(FRAME), as_workbook(Sales=[HEADER, *ROWS]), as_xls([HEADER, *ROWS])],
    ids=numbered,
)
def test_a_zip_of_one_file_is_that_file(inner):
    log = read(as_zip({"export/": "", "export/sales": inner, "__MACOSX/export/._sales": "x"}))
    assert_clean(log)
    assert log.account.reading.zip_member == "export/sales"


def test_a_zip_that_cannot_be_read_says_why():
    assert_refused(as_zip({"a.csv": as_text(), "b.csv": as_text()}), "/file", '"a.csv" and "b.csv"')
    assert_refused(as_zip({}), "/file", "no file")
    assert_refused(as_zip({"a.zip": as_zip({"a.csv": as_text()})}), "/file", "twice")
    assert_refused(as_zip({"mimetype": "", "content.xml": ""}), "/file", "no xlsx")
    locked = as_zip({"a.csv": as_text()}).replace(b"\x14\0\0\0\x08\0", b"\x14\0\x01\0\x08\0")
    assert_refused(locked, "/file", "password")


def test_a_zip_is_held_to_the_limit_even_if_it_understates_its_size():
    content = as_zip({"a.csv": "id,brand\n" + "1,A\n" * 10**6})
    assert_refused(content, "/file", "MAX_DECOMPRESSED_BYTES", status=413, limits=A_MEGABYTE)
    understated = content.replace((4 * 10**6 + 9).to_bytes(4, "little"), (99).to_bytes(4, "little"))
    assert_refused(understated, "/file", "damaged", limits=A_MEGABYTE)


def test_an_old_workbook_is_read_and_held_to_the_limit():
    log = read(as_xls([["Coffee"], [], HEADER, *ROWS], stray=(9_999, 255)))
    assert_clean(log)
    assert (log.account.reading.format, log.account.reading.header_line) == ("xls", 3)
    reused = as_xls([HEADER, *([1, 2, "A" * 30_000] for _ in range(50))])
    assert len(reused) < 200_000
    assert_refused(reused, "/file", "unpacks", status=413, limits=A_MEGABYTE)


def test_a_stray_cell_far_out_moves_no_line_number():
    def workbook(rows):
        places = product(range(len(rows)), range(len(HEADER)))
        cells = [(2 + 2 * line, 1 + at, str(rows[line][at])) for line, at in places]
        return raw_workbook([*cells, (19_999, 63, "stray")], header=())

    log = read(workbook([HEADER, *ROWS]), A_MEGABYTE)
    assert_clean(log)
    assert log.account.reading.header_line == 3
    faulty = workbook(respelled("price", lambda price: "ask" if price == 3.5 else price))
    assert_refused(faulty, "/file", 'Line 9 has "ask"')


def test_a_sheet_too_large_to_hold_is_refused_unless_its_far_cell_has_only_a_format():
    far = raw_workbook([(1, 25, "z"), (1_048_575, 16_383, "stray")])
    assert_refused(far, "/file", "XFD1048576", "Delete what lies outside", status=413)
    unplaced = raw_workbook([(1_048_575, at, "1") for at in range(64)], placed=False)
    assert_refused(unplaced, "/file", "BL1048576", status=413)
    assert_clean(read(as_xlsx([HEADER, *ROWS], formatted="XFD1048576")))


def test_gzip_past_the_limit_is_refused_before_it_is_held():
    content = gzip.compress(b"id,brand\n" + b"1,A\n" * 10**7, 1)
    tracemalloc.start()
    try:
        limits = {"max_decompressed_bytes": 30 * 10**6}
        assert_refused(content, "/file", "MAX_DECOMPRESSED_BYTES", status=413, limits=limits)
        assert tracemalloc.get_traced_memory()[1] < 8 * 10**6
    finally:
        tracemalloc.stop()


def test_a_workbook_is_measured_by_its_xml_and_its_reused_texts():
    many = raw_workbook([(row, 0, "A") for row in range(1, 25_000)])
    reused = raw_workbook([(row, 2, "A" * 30_000) for row in range(1, 50)])
    for content in (many, reused):
        assert len(content) < 200_000
        assert_refused(content, "/file", "unpacks", status=413, limits=A_MEGABYTE)


def test_parquet_is_measured_by_its_rows_and_its_reused_texts():
    for brands in (["A" * 2 * 10**6, "B"], ["A"] * 10**5, ["A" * 400] * 5_000):
        content = as_parquet(pl.DataFrame({"brand": brands}).with_columns(id=1), statistics=False)
        assert len(content) < 10_000
        assert_refused(content, "/file", "unpacks", status=413, limits=A_MEGABYTE)


def test_a_large_parquet_column_that_is_not_used_costs_nothing():
    assert_clean(read(as_parquet(FRAME.with_columns(photo=pl.lit("x" * 10**7))), A_MEGABYTE))


@pytest.mark.parametrize("second", [HEADER, [*HEADER[:-1], "unit_price"]])
@pytest.mark.parametrize(
    ("limit", "words"), [("max_rows", "ROWS"), ("max_decompressed_bytes", "BYTES")]
)
def test_the_limits_are_for_all_files_together(second, limit, words):
    texts = [as_text([header, *ROWS]).encode() for header in (HEADER, second)]
    files = [Export(None, lambda text=text: gzip.compress(text)) for text in texts]
    both = 2 * len(ROWS) if limit == "max_rows" else sum(map(len, texts))
    assert read_log(files, limits=Limits(**{limit: both})).dataset.brands
    with pytest.raises(Problem, match=f"more than {both - 1} .*{words}") as refusal:
        read_log(files, limits=Limits(**{limit: both - 1}))
    assert refusal.value.status == 413


@pytest.mark.parametrize(
    "content",
    [as_text(), as_parquet(FRAME), as_workbook(Sales=[HEADER, *ROWS]), as_xls([HEADER, *ROWS])],
    ids=numbered,
)
def test_the_limit_on_rows_is_exact(content):
    assert_clean(read(content, {"max_rows": 6}))
    assert_refused(content, "/file", "5 rows", "MAX_ROWS", status=413, limits={"max_rows": 5})
