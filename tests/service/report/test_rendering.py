"""No name, wherever a template puts it, can reorder what stands beside it."""

import html

import pytest
from jinja2 import DictLoader

from service.report import rendering

PLACES = ["{{ name }}", "{{ name | name }}", "{{ name | visible }}", "{{ name | message }}"]


@pytest.fixture
def page(monkeypatch):
    def render(source, name):
        environment = rendering._environment().overlay(loader=DictLoader({"page.html": source}))
        with monkeypatch.context() as patch:
            patch.setattr(rendering, "_environment", lambda: environment)
            return html.unescape(rendering.render("page", name=name))

    return render


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("control", "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069\u2029")
def test_a_name_can_neither_set_a_direction_nor_leave_its_isolation(page, place, control):
    assert control not in page(f"{place} loses 12 of 345", f"Acme{control}")


def test_right_to_left_words_are_isolated_from_the_figures_after_them(page):
    shown = page("{{ name }}", "<קפה עלית> 12 - 345")
    assert shown == "<\u2068קפה עלית\u2069> 12 - 345"
