"""A list of transitions that is checked by its columns, against a check of each entry."""

import random

import pytest
from pydantic import TypeAdapter, ValidationError

from service.errors import Problem
from service.intake.parsing import validate
from service.schemas.data import PurchaseData
from service.schemas.transitions import Transition

LABELS = ["A", "é", 'say "hi"', "'A'", "7", 7, -3]
ODD = [7.0, 7.5, True, None, "", -1, "2", 1e200, 10**400, float("nan"), [], {}]


@pytest.mark.parametrize("seed", range(4))
def test_it_takes_and_refuses_what_a_check_of_each_entry_does(seed):
    draw, one_by_one, refused = random.Random(seed), TypeAdapter(list[Transition]), 0
    for _ in range(200):
        entries = [
            {"from": draw.choice(LABELS[: 4 + seed]), "to": draw.choice(LABELS[: 4 + seed])}
            | draw.choice([{}, {"count": 3}, {"count": draw.random()}])
            for _ in range(6)
        ]
        at, field = draw.randrange(6), draw.choice(["from", "to", "count", "weight"])
        changes = [entries[at] | {field: draw.choice(ODD)}, {"to": "A"}, ["A", "B"], entries[at]]
        entries[at] = draw.choices(changes, [6, 1, 1, 2])[0]
        try:
            expected = [{"count": 1} | each for each in one_by_one.validate_python(entries)]
        except ValidationError:
            with pytest.raises(Problem, match=f"/transitions/{at}"):
                validate(PurchaseData, {"transitions": entries})
            refused += 1
        else:
            found = validate(PurchaseData, {"transitions": entries})
            assert found.model_dump()["transitions"] == expected
    assert 0 < refused < 200
