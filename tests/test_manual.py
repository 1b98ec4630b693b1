"""The manual agrees with the source, and with itself."""

import re
from pathlib import Path

import pytest

from service.report.trust import is_serious
from tests.release.surface import quoted_in_source

ROOT = Path(__file__).parents[1]
PAGES = {page: page.read_text() for page in [*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")]}


def without_code(text):
    return re.sub(r"```.*?```", "", text, flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", without_code(PAGES[page]), flags=re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


def listed_warnings():
    """Each code in a table under a heading "Warnings", and whether it is bold."""
    for text in PAGES.values():
        for section in re.findall(r"^#+ Warnings\n(.*?)(?=^#|\Z)", text, re.MULTILINE | re.DOTALL):
            for cell in re.findall(r"^\| ([^|]*) \|", section, flags=re.MULTILINE):
                yield from (
                    (code, bool(bold)) for bold, code in re.findall(r"(\*\*)?`(\w+)`", cell)
                )


def test_every_warning_is_listed():
    assert quoted_in_source() - dict(listed_warnings()).keys() == set()


def test_the_bold_warnings_are_those_that_reports_show_first():
    assert [code for code, bold in listed_warnings() if bold != is_serious(code)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", without_code(PAGES[page])):
        target = (page.parent / file).resolve() if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"
