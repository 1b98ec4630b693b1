"""A store of any number of categories, as a purchase file."""

import numpy as np


def store_file(categories, lines_a_category=400, products=12):
    rng, rows = np.random.default_rng(0), ["customer,day,category,product,price"]
    appeal = 0.7 ** np.arange(products)
    for category in range(categories):
        bought = rng.choice(products, lines_a_category, p=appeal / appeal.sum())
        who, when = rng.integers([[80], [200]], size=(2, lines_a_category))
        rows += [
            f"c{customer},{day},Aisle {category},P{category}-{product},{2 + product % 3}"
            for customer, day, product in zip(who, when, bought, strict=True)
        ]
    return "\n".join(rows)


def upload_store(client, content, **options):
    response = client.post("/v1/datasets", files={"file": ("store.csv", content)}, data=options)
    assert response.status_code == 201, response.text
    return response.json()["id"]
