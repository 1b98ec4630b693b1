"""How the page's files are served."""

import re

from service.page import page_files


def test_every_address_in_the_page_is_relative_and_answers(client):
    page = client.get("/review")
    addresses = re.findall(r'(?:src|href)="([^"]+)"', page.text)
    assert len(addresses) == 4
    for address in addresses:
        assert not re.match(r"/|\w+:", address)
        assert client.get(page.url.join(address)).status_code == 200
    assert client.get("/review/", follow_redirects=True).url == page.url
    assert client.get("/review/__init__.py").status_code == 404


def test_only_the_frame_allows_anything_inline_and_it_runs_no_script(client):
    for name in page_files():
        address = "/review" if name == "index.html" else f"/review/{name}"
        policy = client.get(address).headers["content-security-policy"]
        assert policy.startswith("default-src 'none'")
        assert ("unsafe" in policy) == ("script" not in policy) == (name == "frame.html")
