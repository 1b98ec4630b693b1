import pytest

from tests.support.purchase_files import assert_refused, read, warnings


def members(log):
    dataset = log.dataset
    names = [dataset.segment_names[segment] for segment in dataset.customer_segments]
    return dict(zip(dataset.customer_ids, names, strict=True))


def people(*attributes):
    rows = [[f"c{n}", brand, *own] for n, own in enumerate(attributes) for brand in "AB"]
    return [["id", "brand", "age", "home"], *rows]


def test_customers_go_by_most_rows_then_by_the_latest_and_blanks_do_not_vote():
    log = read(
        "id,day,brand,region\n"
        "most,1,A,North\nmost,2,A,north\nmost,3,A,South\n"
        "latest,2,A,North\nlatest,1,A,South\n"
        "once,1,A,South\nonce,2,A,\nonce,3,A,\n"
        "never,1,A,\n",
        segment_column="region",
    )
    assert members(log) == {"most": "North", "latest": "North", "once": "South", "never": "unknown"}
    assert "2 customers" in warnings(log)["segment_changes"]
    assert log.dataset.segment("North").counts.total == 3


def test_a_recognised_segment_column_can_be_switched_off():
    content = "id,brand,segment\n1,A,x\n1,B,x\n2,A,y\n"
    assert read(content).dataset.segment_names == ("x", "y")
    assert read(content, ignore_columns="segment").dataset.segment_names == ("all",)
    assert_refused(content, "/segment_column", "2 segments", limits={"max_segments": 1})


def test_clustering_finds_plain_groups_and_gives_their_profiles():
    rows = people((20, "flat"), (22, "flat"), (24, "Flat"), (60, "house"), (64, "house"))
    log = read(rows, attribute_columns="Age, home", segment_count=2)
    assert list(members(log).values()) == ["segment 1"] * 3 + ["segment 2"] * 2
    assert list(log.account.profiles.values()) == [
        pytest.approx({"age": 22, "home = flat": 1, "home = house": 0}),
        pytest.approx({"age": 62, "home = flat": 0, "home = house": 1}),
    ]


def test_a_missing_attribute_gets_the_average_and_a_warning():
    log = read(people((20, ""), (60, ""), ("n/a", "")), attribute_columns="age")
    assert sorted(profile["age"] for profile in log.account.profiles.values()) == [20, 40, 60]
    assert "1 customer" in warnings(log)["attributes_missing"]


def test_attributes_that_cannot_be_clustered_on():
    rows = people(*((age, f"street {age}") for age in [*range(40), "old"]))
    assert_refused(rows, "/file", 'Line 82 has "old"', attribute_columns="age")
    assert_refused(rows, "/attribute_columns", "41 different texts", attribute_columns="home")
    assert_refused(people((1, "")), "/attribute_columns", "empty", attribute_columns="home")
