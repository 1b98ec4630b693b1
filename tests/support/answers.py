"""Posting to an operation, and reading its answer or its refusal."""

import json

from tests.support.requests import problem_of


def post(client, route, request):
    """Sent as Python writes it, so that a test can send NaN."""
    headers = {"content-type": "application/json"}
    return client.post(f"/v1/{route}", content=json.dumps(request), headers=headers)


def answer(client, route, request):
    response = post(client, route, request)
    assert response.status_code == 200, response.text
    return response.json()


def refusal(client, route, request, status=422):
    """What is wrong, by pointer."""
    problem = problem_of(post(client, route, request), status)
    return {error["pointer"]: error["detail"] for error in problem["errors"]}


def warned(found):
    """An answer's messages, by code."""
    return {warning["code"]: warning["message"] for warning in found["warnings"]}


def upload_panel(client, **options):
    """Store a log with segments and prices, and return its summary and each customer's brands.

    Every third customer is "old". "Rare" and "Scarce" are bought seldom, and cost the most.
    """
    prices = {"A": 1.0, "B": 2.0, "C": 3.0, "Rare": 90.0, "Scarce": 90.0}
    histories, rows = {}, ["customer,day,brand,price,segment"]
    for number in range(30):
        brands = ["ABC"[(number + day * day // (2 + number % 3)) % 3] for day in range(20)]
        brands[5] = ("Rare", "Scarce")[number % 2]
        histories[f"c{number:02}"] = brands
        rows += [
            f"c{number:02},{day},{brand},{prices[brand]},{'young' if number % 3 else 'old'}"
            for day, brand in enumerate(brands, start=1)
        ]
    form = {"price_column": "price", "segment_column": "segment"} | options
    response = client.post("/v1/datasets", files={"file": ("log.csv", "\n".join(rows))}, data=form)
    assert response.status_code == 201, response.text
    return response.json(), histories
