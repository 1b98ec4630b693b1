import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import BaseModel, ConfigDict, model_validator

from service.errors import Problem
from service.intake.parsing import read_json, validate
from service.limits import Limits
from service.schemas.common import refusal


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)
    weight: float


class Whole(BaseModel):
    parts: list[Part] | dict[str, Part]


@pytest.mark.parametrize(
    ("body", "pointers"),
    [
        (b'{"parts": [{"weight": 1}, {"weight": NaN}]}', ["/parts/1/weight"]),
        (b'{"parts": {"a/b~": {"weight": 1e999}}}', ["/parts/a~1b~0/weight"]),
        (b'{"parts": [{"wieght": 1}]}', ["/parts/0/weight", "/parts/0/wieght"]),
        (b'{"parts": 3}', ["/parts"]),
        (b"{}", ["/parts"]),
        (b"[]", [""]),
        (b"", [""]),
        (b'{"parts": [}', [""]),
        (b'{"parts": "\xff"}', [""]),
        (b'{"parts": "\\ud800"}', [""]),
    ],
)
def test_pointers_name_places_in_the_document_and_no_union_members(body, pointers):
    with pytest.raises(Problem) as raised:
        validate(Whole, read_json(body, Limits()))
    assert raised.value.status == 422
    assert [pointer for pointer, _ in raised.value.errors] == pointers


def test_a_byte_order_mark_is_allowed():
    assert read_json(b"\xef\xbb\xbf[1]", Limits()) == [1]


def test_a_flood_of_errors_is_cut_short():
    with pytest.raises(Problem) as raised:
        validate(Whole, {"parts": [{}] * 1000})
    assert len(raised.value.errors) == 20


def depth(value):
    if isinstance(value, dict):
        value = list(value.values())
    return 1 + max(map(depth, value), default=0) if isinstance(value, list) else 0


TEXT = st.text('[]{}"\\a', max_size=6)


def containers(inner):
    return st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3)


@settings(derandomize=True, deadline=None, database=None)
@given(st.recursive(TEXT, containers, max_leaves=12))
def test_the_nesting_limit_is_exact_whatever_the_strings_hold(value):
    document = [[value]]
    body = json.dumps(document).encode()
    assert read_json(body, Limits(max_json_depth=depth(document))) == document
    with pytest.raises(Problem, match="nested"):
        read_json(body, Limits(max_json_depth=depth(document) - 1))


def test_a_validator_of_the_whole_request_can_point_at_a_field():
    class Request(BaseModel):
        @model_validator(mode="after")
        def refuse(self):
            raise refusal("Give only one.", "second")

    with pytest.raises(Problem) as raised:
        validate(Request, {})
    assert raised.value.errors == (("/second", "Give only one."),)
