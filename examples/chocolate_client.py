"""Ask a running service for the best three chocolate brands.

    pip install httpx
    python examples/chocolate_client.py chocolate_purchases.csv [--url http://127.0.0.1:8000]

The service does not need httpx, so `make run` does not install it.

The file is Kaggle's khalidnasereddin/retail-dataset-analysis: one row for each store visit, with
the columns ID, Day, Brand (0 for no purchase) and Price_1 to Price_5. If the service asks for a
key, set MARKOV_DRO_API_KEY.
"""

import argparse
import csv
import os
import sys
from collections import defaultdict
from pathlib import Path
from statistics import fmean

import httpx

NO_PURCHASE = 0


def read_purchases(path: Path) -> tuple[list[list[int]], dict[int, float]]:
    """Each customer's brands in order of day, and the average price paid for each brand."""
    histories, paid = defaultdict(list), defaultdict(list)
    with path.open(newline="", encoding="utf-8-sig") as file:
        for visit in sorted(csv.DictReader(file), key=lambda visit: int(visit["Day"])):
            brand = int(visit["Brand"])
            if brand != NO_PURCHASE:
                histories[visit["ID"]].append(brand)
                paid[brand].append(float(visit[f"Price_{brand}"]))
    return list(histories.values()), {brand: fmean(prices) for brand, prices in paid.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description="Select the best three chocolate brands.")
    parser.add_argument("purchases", type=Path, help="the path of chocolate_purchases.csv")
    parser.add_argument("--url", default="http://127.0.0.1:8000", help="where the service runs")
    arguments = parser.parse_args()
    try:
        histories, prices = read_purchases(arguments.purchases)
    except (OSError, KeyError, TypeError, ValueError) as error:
        sys.exit(f"Cannot read {arguments.purchases} as the chocolate purchases: {error!r}")

    request = {
        "prices": prices,
        "segments": [{"name": "everyone", "data": {"trajectories": histories}}],
        "constraints": {"max_brands": 3},
    }
    key = os.environ.get("MARKOV_DRO_API_KEY")
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    try:
        with httpx.Client(base_url=arguments.url, headers=headers, timeout=90) as client:
            response = client.post("/v1/brand-selection", json=request)
    except httpx.TransportError as error:
        sys.exit(f"No answer from {arguments.url} ({error}). Start the service with `make run`.")
    if response.is_error:
        sys.exit(f"The service answered {response.status_code}: {response.text}")

    answer = response.json()
    transitions = answer["segments"][0]["transition_count"]
    print(f"{len(histories):,} customers, {transitions:,.0f} transitions")
    print("Best brands:", ", ".join(map(str, answer["selected"])))
    print(f"Nominal revenue per purchase:    {answer['nominal_revenue']:.4f}")
    print(f"Worst-case revenue per purchase: {answer['worst_case_revenue']:.4f}")
    print(answer["promise"])
    for warning in answer["warnings"]:
        print("Warning:", warning["message"])


if __name__ == "__main__":
    main()
