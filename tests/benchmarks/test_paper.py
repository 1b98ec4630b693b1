import json

import numpy as np
import polars as pl
import pytest

from benchmarks import theorems
from benchmarks.paper.__main__ import main
from benchmarks.paper.scoring import select_at_each_radius
from benchmarks.paper.studies import synthetic
from solver_core import Constraints, Trajectories, select_brands
from solver_core.chains.simulation import paper_chain, simulate


def made_up_files(folder):
    """Stand-ins with the layout of the Kaggle files and of the authors' file."""
    rng = np.random.default_rng(0)
    people = {name: rng.normal(size=100) for name in ("Age", "Education", "Income")}
    pl.DataFrame(people).write_csv(folder / "customers.csv")
    visits = {
        "ID": np.repeat(200_000_001 + np.arange(100), 150),
        "Day": np.tile(np.arange(150), 100),
        "Brand": rng.integers(0, 6, 15_000),
    }
    pl.DataFrame(visits).write_csv(folder / "purchases.csv")
    chain = paper_chain(10, rng)
    experiments = [[simulate(chain, 300, seed=rng).states.tolist()] for _ in range(2)]
    content = {"transition_matrices": [chain.tolist()], "experiments": experiments}
    (folder / "authors.json").write_text(json.dumps(content))
    return [str(folder / name) for name in ("purchases.csv", "customers.csv", "authors.json")]


def test_quick_reproduction(tmp_path, monkeypatch):
    monkeypatch.setattr("benchmarks.paper.__main__._QUICK", ((10, 300), 1, (1e-4, 0.1, 10.0)))
    purchases, customers, authors = made_up_files(tmp_path)
    data = ["--chocolate", purchases, customers, "--authors", authors]
    main(["--quick", "--processes", "1", "--output", str(tmp_path), *data])

    for number in (2, 3, 4):
        assert (tmp_path / f"figure-{number}.png").read_bytes().startswith(b"\x89PNG")
    for study in ("synthetic", "chocolate", "authors"):
        assert f"## {study}" in (tmp_path / "tables.md").read_text(encoding="utf-8")
        table = pl.read_csv(tmp_path / f"{study}.csv")
        assert table.height == 2 * 4 * 3
        robust = table.filter(pl.col("method") != "SAA")
        assert robust.filter(radius=10)["disappointment"].max() == 0
        for _, rows in robust.group_by("T", "method"):
            assert rows["promised"].is_sorted()


@pytest.mark.parametrize("method", ["markov", "iid", "wasserstein", "saa"])
def test_the_studies_select_what_the_product_selects(method):
    study, radii = synthetic([300], 1, seed=0), [0.001, 0.03]
    segments = [Trajectories.from_lists([history], 10) for history in study.draws[0].histories]
    rules = {"weights": study.weights, "constraints": Constraints(max_brands=3), "certify": False}
    for radius, outcome in zip(
        radii, select_at_each_radius(study, segments, method, radii), strict=True
    ):
        result = select_brands(segments, study.prices, method=method, radius=radius, **rules)
        assert result.selected == tuple(np.flatnonzero(outcome.loss))
        assert result.worst_case_revenue == pytest.approx(-outcome.value, abs=1e-5)


def test_theorem_2_disappointment_falls_at_the_rate_of_the_radius():
    radius, sizes, draws = 0.01, (50, 250), 400
    shares = np.array([theorems.disappointment(radius, steps, draws) for steps in sizes])
    for column in shares.T:
        rate, error = theorems.decay_rate(sizes, column, draws)
        assert rate > radius - 2 * error
        assert column[1] < np.exp(-radius * sizes[1]) < column[0]


def test_theorem_3_the_worst_case_converges_to_the_truth():
    errors = np.abs(theorems.consistency_errors([100, 10_000, 1_000_000], paths=5)).max(axis=0)
    assert errors[2] < errors[1] / 4 < errors[0] / 16
    assert errors[2] < 0.003
