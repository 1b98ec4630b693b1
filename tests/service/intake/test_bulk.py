"""The compiled scan of transitions, against the general parser."""

import json
import random

import pytest

from service.errors import Problem
from service.intake import bulk
from service.intake.parsing import read_json, validate
from service.limits import Limits
from service.schemas.chain_analysis import ChainAnalysisRequest
from service.schemas.transitions import TransitionList

LABELS = ["A", "é", 'say "hi"', "}, {", "\\", "7", 7, 7.0, -3, '"transitions": [']


@pytest.fixture(autouse=True)
def any_body_is_long(monkeypatch):
    monkeypatch.setattr(bulk, "_SHORTEST_BODY", 0)


def body(draw, entries):
    def listed():
        for _ in range(entries):
            fields = [("from", draw.choice(LABELS)), ("to", draw.choice(LABELS))]
            fields += draw.choice([[], [("count", 3)], [("count", draw.random() * 1e-7)]])
            yield dict(draw.sample(fields, len(fields)))

    segments = [{"data": {"transitions": list(listed())}} for _ in range(2)]
    document = draw.choice([segments[0], {"segments": segments, "confidence": 0.9}])
    style = {"indent": draw.choice([None, 1]), "ensure_ascii": draw.random() < 0.5}
    return json.dumps(document, **style).encode()


def outcome(read, sent):
    try:
        return validate(ChainAnalysisRequest, read(sent, Limits())).model_dump_json()
    except Problem as problem:
        return problem.args


@pytest.mark.parametrize("seed", range(8))
def test_a_sound_list_is_scanned_to_what_the_general_parser_gives(seed):
    sent = body(random.Random(seed), 200)
    document = bulk.read_document(sent, Limits())
    for holder in document.get("segments", [document]):
        assert isinstance(holder["data"]["transitions"], TransitionList)
    assert outcome(bulk.read_document, sent) == outcome(read_json, sent)


def test_a_damaged_body_gives_what_the_general_parser_gives():
    draw, kinds = random.Random(0), set()
    for _ in range(400):
        sent = body(draw, 2)
        at = draw.randrange(len(sent))
        piece = draw.choice([b"", *(bytes([each]) for each in b'"\\,:{}[]-0e. \n\xff'), b"true"])
        sent = sent[:at] + piece + sent[at + draw.choice([0, 0, 1, 5, 999]) :]
        expected = outcome(read_json, sent)
        assert outcome(bulk.read_document, sent) == expected, sent
        kinds.add(type(expected))
    assert kinds == {str, tuple}


@pytest.mark.parametrize("count", ["-1", "1e999", "1" + "0" * 200, '"2"', "null"])
def test_a_bad_count_is_pointed_at(count):
    sent = b'{"data": {"transitions": [{"from": 1, "to": 2, "count": %s}]}}' % count.encode()
    assert outcome(bulk.read_document, sent)[2][0][0] == "/data/transitions/0/count"


def test_a_list_in_another_place_is_left_as_it_was_sent():
    sent = b'{"loss": {"transitions": [{"from": 1, "to": 2}]}}'
    assert bulk.read_document(sent, Limits()) == json.loads(sent)
