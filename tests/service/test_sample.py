import csv
import io

from service.sample import generator, sample_log
from tests.support.purchase_files import left_out, read


def test_the_shipped_file_is_what_the_generator_writes(tmp_path):
    generator.write(tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_bytes() == sample_log()


def test_the_sample_reads_with_no_option_and_no_warning():
    rows = list(csv.DictReader(io.StringIO(sample_log().decode())))
    known = [row for row in rows if row["customer_id"]]
    bought = [row for row in known if int(row["quantity"]) > 0]
    log = read(sample_log())
    assert log.warnings == ()
    assert left_out(log) == {
        "no_customer": len(rows) - len(known),
        "returns": len(known) - len(bought),
    }
    assert len(log.dataset.trajectories.states) == len(
        {(r["customer_id"], r["date"]) for r in bought}
    )
    assert log.dataset.segment_names == tuple(segment.name for segment in generator.SEGMENTS)
    assert log.baskets.trips_with_several_brands > 0
