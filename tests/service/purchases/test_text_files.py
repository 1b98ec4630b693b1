import csv
import gzip
import unicodedata

import pytest

from service.purchases.sources import delimited, encodings
from tests.support.purchase_files import (
    HEADER,
    ROWS,
    as_text,
    assert_clean,
    assert_refused,
    histories,
    left_out,
    read,
    respelled,
    warnings,
)

CLEAN = as_text()
LINES = CLEAN.splitlines()
SAVED = {
    "as it is": CLEAN,
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
    "decomposed accent": CLEAN.replace("Café", unicodedata.normalize("NFD", "Café"), 1),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip in two members": gzip.compress(CLEAN[:50].encode()) + gzip.compress(CLEAN[50:].encode()),
    "semicolons": as_text(separator=";"),
    "tabs": as_text(separator="\t"),
    "bars": as_text(separator="|"),
    "spaces": as_text(separator=" "),
    "lined up with spaces": as_text(separator=" ", line_end="  \r\n  ").replace(" 2", "    2"),
    "R's write.table": as_text(
        [HEADER, *([str(n), *row] for n, row in enumerate(ROWS, 1))],
        separator=" ",
        quoting=csv.QUOTE_NONNUMERIC,
    ),
    "windows line ends": as_text(line_end="\r\n"),
    "old mac line ends": as_text(line_end="\r"),
    "doubled carriage returns": as_text(line_end="\r\r\n"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2).replace("5\n", "5\r", 1),
    "no last line end": CLEAN.rstrip(),
    "all quoted": as_text(quoting=csv.QUOTE_ALL, line_end="\r\n"),
    "space after separators": CLEAN.replace(",", ", "),
    "space before quotes": as_text(quoting=csv.QUOTE_ALL).replace(",", ", "),
    "title": 'Coffee; 12" shelf, 2024\n\n' + CLEAN,
    "export details": "Customer,all\nDate,2024-12-31\n,,,,\n" + CLEAN,
    "excel's separator line": "sep=;\n" + as_text(separator=";"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "empty rows": "\n".join([LINES[0], "", *LINES[1:3], "  ", ",,,,", *LINES[3:], "", ""]),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators below the header": "\n".join([LINES[0], *(f"{r}," for r in LINES[1:])]),
    "row of units": as_text([HEADER, ["", "", "", "pcs", "EUR"], *ROWS]),
    "totals": CLEAN + "Total,,,9,2409\n",
    "two exports joined": as_text([HEADER, *ROWS[:3], HEADER, *ROWS[3:]]),
    "other headers": as_text([[" Customer ID", "DATE ", "Brand", "Qty", "Unit Price (€)"], *ROWS]),
    "columns reversed": as_text([row[::-1] for row in [HEADER, *ROWS]]),
    "rows reversed": as_text([HEADER, *ROWS[::-1]]),
    "notes over lines": as_text([[*HEADER, "note"], *([*row, 'a,"b"\nc'] for row in ROWS)]),
    "inch marks": "\n".join([f"size,{LINES[0]}", *(f'12" bag,{line}' for line in LINES[1:])]),
    "padded ids": as_text(respelled("customer_id", lambda cell: f" {cell}\u00a0")),
    "a title longer than the table": "# exported by the till\n" * 40 + as_text(separator="\t"),
    "spaces below a title": "x^\n" + as_text(separator=" "),
    "starts like zlib": "x^\n" + CLEAN,
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_clean_result(way):
    assert_clean(read(SAVED[way]))


@pytest.mark.parametrize("way", ["empty rows", "notes over lines", "all quoted", "title"])
def test_the_size_of_blocks_changes_nothing(way, monkeypatch):
    whole = read(SAVED[way])
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 1)
    log = read(SAVED[way])
    assert_clean(log)
    assert left_out(log) == left_out(whole)


def test_the_answer_says_how_the_file_was_read():
    log = read(gzip.compress(("Sales\n\n" + as_text(separator=";") + "\n").encode("cp1252")))
    reading = log.account.reading
    assert (reading.format, reading.gzip, reading.encoding) == ("text", True, "cp1252")
    assert (reading.separator, reading.header_line) == (";", 3)
    assert list(reading.columns.values()) == ["customer_id", "brand", "date", "quantity", "price"]
    assert left_out(log) == {"empty": 1}
    assert "Line 4" in warnings(log)["encoding_assumed"]
    assert "Café Noir" in warnings(log)["encoding_assumed"]


@pytest.mark.parametrize(
    ("brand", "encoding"), [("Жокей", "cp1251"), ("珈琲豆", "shift_jis"), ("雀巢", "gbk")]
)
def test_another_code_page_is_asked_for_and_then_read(brand, encoding):
    content = CLEAN.replace("Café Noir", brand).encode(encoding)
    assert_refused(content, "/encoding", "Line 2", "`encoding`")
    assert histories(read(content, encoding=encoding))["007"] == [brand, "NA", brand]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_the_size_of_the_pieces_that_are_decoded_changes_nothing(encoding, monkeypatch):
    monkeypatch.setattr(encodings, "MIB", 1)
    assert_clean(read(CLEAN.encode(encoding)))


def test_two_encodings_in_one_file_are_refused():
    content = CLEAN.encode().replace("é".encode(), b"\xe9", 1)
    assert_refused(content, "/encoding", "Line 4", "nor is the file UTF-8")
    content = CLEAN.encode("utf-8-sig").replace("é".encode(), b"\xe9", 1)
    assert_refused(content, "/encoding", "Line 2", "is not utf-8")


@pytest.mark.parametrize("encoding", ["klingon", "zlib", "unicode_escape", "a\0"])
def test_an_encoding_must_be_a_code_page(encoding):
    assert_refused(CLEAN, "/encoding", "cp1251", encoding=encoding)


@pytest.mark.parametrize("block_bytes", [1, 10**6])
@pytest.mark.parametrize("last", ["", "x"])
def test_a_separator_in_an_unquoted_value_is_not_read_as_a_shorter_brand(
    last, block_bytes, monkeypatch
):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", block_bytes)
    content = f"Title\nid,brand,note\n1,Alpha,\n1,Smith, Jones,{last}\n1,Alpha,\n"
    assert_refused(content, "/file", "Line 4 has 4 fields", "Jones", "double quotes")


@pytest.mark.parametrize("row", ["1 Café Noir 2.5", "1 2.5"])
def test_between_spaces_a_row_of_another_length_is_not_read_shifted(row):
    content = "id brand price\n" + "1 A 2\n" * 9 + row
    assert_refused(content, "/file", "Line 11", "double quotes", "NULL")


def test_an_unclosed_quote_does_not_swallow_rows():
    assert_refused('id,brand\n1,A\n1,"B\n1,A\n2,B\n', "/file", "Line 3", "quote")


def test_line_numbers_allow_for_values_over_several_lines():
    content = 'id,brand,date,note\n1,A,2024-01-01,"x\ny"\n1,B,soon,\n'
    assert_refused(content, "/time_column", 'Line 4 has "soon"')


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (",".join(HEADER).encode(), "no rows"),
        (b'[{"customer": 1}]', "JSON"),
        (b"<html><table>", "HTML"),
        (b"%PDF-1.7", "PDF"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", ".xls"),
        (gzip.compress(CLEAN.encode())[:-12], "cut short"),
        (gzip.compress(gzip.compress(CLEAN.encode())), "twice"),
    ],
)
def test_what_is_no_purchase_file_is_named(content, words):
    assert_refused(content, "/file", words)
