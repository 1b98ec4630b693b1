"""How the page's files are served."""

import re

import httpx
import pytest

from service.app import create_app
from service.routes.page import FILES
from service.schemas.datasets import RowsLeftOut
from service.schemas.money import MoneyStatement
from service.settings import ServiceSettings


def test_every_address_in_the_page_is_relative_and_answers(client):
    page = client.get("/review")
    addresses = re.findall(r'(?:src|href)="([^"#]+)"', page.text)
    assert len(addresses) == 4
    for address in addresses:
        assert not re.match(r"/|\w+:", address)
        assert client.get(page.url.join(address)).status_code == 200
    assert client.get("/review/", follow_redirects=True).url == page.url
    assert client.get("/review/__init__.py").status_code == 404


def test_only_the_frame_allows_anything_inline_and_it_runs_no_script(client):
    for name in FILES:
        address = "/review" if name == "index.html" else f"/review/{name}"
        policy = client.get(address).headers["content-security-policy"]
        assert policy.startswith("default-src 'none'")
        assert ("unsafe" in policy) == ("script" not in policy) == (name == "frame.html")


def test_the_page_has_words_for_every_reason_to_leave_a_row_out():
    scripts = {name: content.decode() for name, content in FILES.items()}
    for reason in RowsLeftOut.model_fields:
        assert f"\n  {reason}: " in scripts["findings.js"]


def test_the_pages_statement_of_money_has_every_step_of_the_reports_with_the_same_sign():
    """With a step missing, its rows would no longer add up."""
    steps = re.findall(r'\["(\w+)", (-?1), ', FILES["findings.js"].decode())
    sums = [
        name for name, field in MoneyStatement.model_fields.items() if field.annotation is float
    ]
    amounts = {name: place for place, name in enumerate(sums, start=1)}
    _, *changes, _ = MoneyStatement.model_construct(basis="", **amounts).rows()
    assert [int(sign) * amounts[name] for name, sign in steps] == [each for _, each in changes]


@pytest.mark.anyio
@pytest.mark.parametrize("passed_on", ["", "/review"])
async def test_the_prefix_may_be_the_pages_own_path(passed_on):
    app = create_app(ServiceSettings(root_path="/review", api_keys=()))
    client = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://shop")
    assert "Review your range" in (await client.get(f"{passed_on}/review")).text
    for path in ("/review/main.js", "/openapi.json", "/docs"):
        assert (await client.get(passed_on + path)).status_code == 200
