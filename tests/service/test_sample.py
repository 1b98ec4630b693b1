import csv
import io

import pytest

from service.sample import generator, sample_log, store_generator
from tests.support.purchase_files import left_out, read


def test_the_shipped_file_is_what_the_generator_writes(tmp_path):
    generator.write(tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_bytes() == sample_log()


def test_the_sample_reads_with_no_option_and_no_warning():
    rows = list(csv.DictReader(io.StringIO(sample_log().decode())))
    log = read(sample_log())
    assert log.warnings == ()
    own_sum = sum(int(row["quantity"]) * float(row["unit_price"]) for row in rows)
    assert log.dataset.money.used == pytest.approx(own_sum)
    assert left_out(log)["returns"] == sum(int(row["quantity"]) < 0 for row in rows)
    assert log.dataset.segment_names == (*(each.name for each in generator.SEGMENTS), "unknown")
    assert log.histories[1].trips_with_several_brands > 0


def test_the_store_is_what_its_generator_writes_and_adds_up(tmp_path):
    store_generator.write(tmp_path / "again.csv")
    content = sample_log("sample-store")
    assert (tmp_path / "again.csv").read_bytes() == content
    rows = [row for row in csv.DictReader(io.StringIO(content.decode())) if row["category"]]
    log = read(content)
    own_sum = sum(int(row["quantity"]) * float(row["unit_price"]) for row in rows)
    assert log.dataset.money.used == pytest.approx(own_sum)
    assert [warning.code for warning in log.warnings] == ["several_categories"]
