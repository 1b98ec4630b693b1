"""Exports with one quirk each, written from a seeded ledger whose true sales are known.

The seed picks the language, the columns' names and order, the size, and how common the quirk is.
"""

import random
from datetime import date, timedelta
from functools import partial

from tests.support.purchase_files import as_text

# For each field its name in each of the tongues below, with spellings parted by a slash.
NAMES = {
    "date": "Date/Sale Date|sold_on/order_date|Datum/Belegdatum|Date/Date de vente|Fecha"
    "|Data|Datum",
    "order": "Receipt/Sale No|order_id/txn_id|Bon/Belegnr.|Ticket/N° ticket|Ticket"
    "|Scontrino|Bonnummer",
    "customer": "Customer|customer_id|Kunde|Client|Cliente|Cliente|Klant",
    "product": "Item/Description|product_name/item|Artikel/Bezeichnung|Produit/Désignation"
    "|Producto/Artículo|Prodotto/Descrizione|Artikel/Omschrijving",
    "code": "SKU/Item Code/Barcode|sku/product_id|Artikelnummer/EAN|Référence/Code article"
    "|Código/Referencia|Codice/Codice articolo|Artikelcode/Artikelnummer",
    "category": "Category/Department|category/product_group|Warengruppe|Famille/Rayon|Familia"
    "|Reparto|Productgroep",
    "brand": "Brand/Manufacturer|brand/vendor|Marke/Hersteller|Marque|Marca|Marca|Merk",
    "units": "Qty/Units|quantity/qty|Menge/Anzahl|Qté/Quantité|Cantidad/Uds|Quantità|Aantal",
    "price": "Price/Unit Price/Retail Price|unit_price/selling_price|Einzelpreis/VK-Preis/VK"
    "|Prix unitaire/Prix de vente|Precio/PVP|Prezzo/Prezzo di vendita|Prijs/Verkoopprijs",
    "total": "Total/Amount/Line Value|line_total/revenue|Gesamt/Betrag/Umsatz|Montant/Total"
    "|Importe/Total|Importo/Totale|Bedrag/Totaal",
    "cost": "Cost Price/Buy Price/Unit Cost/Cost|purchase_price/wholesale_price"
    "|EK-Preis/Einkaufspreis"
    "|Prix d'achat/Coût unitaire|Precio de compra/Coste|Prezzo di acquisto/Costo|Inkoopprijs",
    "takings": "Takings/Taken/Receipts|turnover/proceeds|Einnahmen/Erlös|Recette/Encaissé"
    "|Recaudación/Cobrado|Incasso/Ricavo|Opbrengst/Ontvangen",
    "net": "Net/Ex VAT|net/amount_ex_tax|Netto|HT/Montant HT|Base/Neto|Imponibile|Excl. btw",
    "tax": "VAT/Tax|tax|MwSt/USt|TVA|IVA|IVA|Btw",
    "gross": "Gross/Inc VAT|gross/amount_inc_tax|Brutto|TTC/Montant TTC|Total/Bruto"
    "|Totale|Incl. btw",
    "off": "Discount/Coupon/Disc.|discount/coupon_discount|Rabatt/Nachlass|Remise"
    "|Descuento/Dto|Sconto"
    "|Korting",
    "category_name": "Category Name|category_desc/category_name|Warengruppenname|Libellé famille"
    "|Nombre familia|Descrizione reparto|Productgroep naam",
    # The words in cells.
    "SUM": "Total/Subtotal/Day end|TOTAL/Z report|Summe/Tagesabschluss|Total/Cumul|Total/Cierre"
    "|Totale/Chiusura|Totaal/Dagafsluiting",
    "OFF": "Discount/Staff 10%/Meal deal|Coupon/Loyalty reward|Rabatt/Aktion|Remise/Offre fidélité"
    "|Descuento|Sconto/Abbuono|Korting",
    "LIKE_FEES": "Delivery Van Toy/Tip Top Bread/Discount Bin Mug"
    "|Shipping Box Large/Coupon Organiser"
    "|Versandtasche A4/Rabattmarken Album|Frais de brebis/Porto Tawny|Porte Bonheur/Entrega Tinto"
    "|Trasporto Gatti Box/Promo - Caffè 250g|Fooi Pot/Korting Stickers",
}
GOODS = "Alder Birch Cedar Dune Elm Fern Gorse Heath Iris Juniper Kelp Larch Moss Nettle Oak Pine"


class Shop:
    """Its `rows` hold every field. A kind changes them, and picks the fields to write."""

    def __init__(self, seed, most_orders=500):
        self.random = rng = random.Random(seed)
        self.tongue, self.often = rng.randrange(7), rng.choice([0.02, 0.08, 0.3])
        self.goods = [
            {
                "product": f"{name} {rng.choice(['Tea', 'Jam', 'Soap'])}",
                "code": f"A{100 + at}",
                "category": ("Pantry", "Home", "Garden")[at % 3],
                "brand": ("North Mill", "Private")[at % 2],
                "price": rng.randrange(30, 400) * 5 / 100,
            }
            for at, name in enumerate(GOODS.split()[: rng.choice([6, 10, 16])])
        ]
        self.rows, orders = [], min(rng.choice([40, 150, 500]), most_orders)
        for order in range(orders):
            day = date(2025, 1, 6) + timedelta(order * 20 // min(orders, 200))
            head = {
                "date": day,
                "order": 1000 + order,
                "customer": f"C{rng.randrange(orders // 3)}",
            }
            for good in rng.sample(self.goods, rng.choice([1, 1, 2, 3, 4])):
                units = rng.choice([1, 1, 1, 2, 3])
                self.rows.append(head | good | {"units": units, "total": units * good["price"]})
        self.sales = sum(row["total"] for row in self.rows)
        self.products = len({row["product"] for row in self.rows})

    def word(self, field):
        return self.random.choice(NAMES[field].split("|")[self.tongue].split("/"))

    def some(self, rows):
        return self.random.sample(rows, max(2, round(self.often * len(rows))))

    def groups(self, *fields):
        found = {}
        for row in self.rows:
            found.setdefault(tuple(row[field] for field in fields), []).append(row)
        return list(found.values())

    def text(self, fields):
        """A field with a question mark is in some files only; one with "!" keeps its name."""
        rng, european = self.random, self.tongue > 1
        fields = [f.rstrip("?") for f in fields.split() if f[-1] != "?" or rng.random() < 0.5]
        if rng.random() < 0.5:
            rng.shuffle(fields)

        def cell(value):
            if isinstance(value, float):
                return f"{value:.2f}".replace(".", ",") if european else f"{value:.2f}"
            return value.strftime("%d.%m.%Y") if european and isinstance(value, date) else value

        header = [field[:-1] if field[-1] == "!" else self.word(field) for field in fields]
        rows = ([cell(row.get(field, "")) for field in fields] for row in self.rows)
        return as_text([header, *rows], separator=";" if european else ",")


def refund_only_in_total(shop):
    for at, row in enumerate(shop.some(shop.rows)):
        shop.rows.append(row | {"order": 9000 + at, "total": -row["total"]})
        shop.sales -= row["total"]
    shop.products = sum(sum(r["total"] for r in rows) > 0.005 for rows in shop.groups("product"))
    return "date order? customer? product category? units price total"


def discount_rows_only_in_total(shop):
    label = shop.word("OFF")
    for rows in shop.some(shop.groups("order")):
        off = round(sum(row["total"] for row in rows) / 10, 2)
        head = {field: rows[0][field] for field in ("date", "order", "customer")}
        shop.rows.insert(shop.rows.index(rows[-1]) + 1, head | {"product": label, "total": -off})
        shop.sales -= off
    return "date order customer? product category? units price total"


def priced_at_the_till(shop):
    nothing = shop.random.choice(["", 0.0])
    loose = [good["product"] for good in shop.some(shop.goods)]
    for row in (row for row in shop.rows if row["product"] in loose):
        shop.sales -= row["total"]
        row |= {"price": nothing, "total": shop.random.randrange(100, 2000) / 100}
        shop.sales += row["total"]
    return "date order? customer? product category? units price total"


def purchase_price(shop):
    margin = shop.random.choice([0.4, 0.6, 0.8])
    for row in shop.rows:
        row |= {"cost": row["price"] * margin, "takings": row["total"]}
    return "date order? product category? units cost price"


def item_cost_and_takings(shop):
    return purchase_price(shop).replace("price", "takings")


def net_tax_gross(shop):
    for row in shop.rows:
        net = round(row["total"] / (1.07 if row["category"] == "Pantry" else 1.19), 2)
        row |= {"net": net, "tax": row["total"] - net, "gross": row["total"]}
    return "date order? product units net tax gross"


def coupons_in_cents(shop):
    nothing = shop.random.choice(["", 0])
    for row in shop.rows:
        row["off"] = nothing
    for row in shop.some(shop.rows):
        row["off"] = shop.random.choice([0.25, 0.5, 0.75])
        shop.sales -= row["off"]
    return "date order? customer? product units price off"


def mixed_discounts(shop):
    for at, row in enumerate(shop.some(shop.rows)):
        row["off"] = shop.random.choice(["10%", "20 %"] if at % 2 else [0.5, 1.0])
        shop.sales -= row["total"] * int(row["off"][:2]) / 100 if at % 2 else row["off"]
    return "date order? product category? units price off"


def products_named_like_fees(shop):
    name, old = shop.word("LIKE_FEES"), shop.goods[0]["product"]
    for row in shop.rows:
        row["product"] = name if row["product"] == old else row["product"]
    return "date order customer? product units price total?"


def with_subtotals(shop, by, label, kept):
    groups, shop.rows = shop.groups(by), []
    for rows in groups:
        sums = {field: sum(row[field] for row in rows) for field in ("units", "total")}
        own = {field: rows[-1][field] for field in kept} | {"product": label.format(**rows[0])}
        shop.rows += [*rows, own | sums]


def dated_subtotals(shop):
    label = shop.word("SUM") + shop.random.choice(["", " {date}"])
    with_subtotals(shop, "date", label, ["date"])
    return "date order? customer? product category? units price? total"


def category_subtotals(shop):
    label = shop.random.choice([shop.word("SUM") + " {category}", "{category}", "All {category}"])
    with_subtotals(shop, "category", label, [*shop.random.choice([["date"], []]), "category"])
    return "date order? customer? product category units price? total"


def footer(shop):
    row = {field: sum(row[field] for row in shop.rows) for field in ("units", "total")}
    row[shop.random.choice(["date", "order"])] = shop.word("SUM")
    row["product"] = shop.random.choice(["", f"{len(shop.rows)} items"])
    shop.rows += [row, {"date": "Printed by Ann"}][: shop.random.choice([1, 2])]
    return "date order product category? units price? total"


def row_for_each_unit(shop):
    shop.rows = [row for row in shop.rows for _ in range(row["units"])]
    return "date order customer? product category? total"


def line_for_each_category(shop):
    twice = [good["product"] for good in shop.some(shop.goods)]
    shop.rows = [
        row | {"category": category}
        for row in shop.rows
        for category in [row["category"], "Offers"][: 1 + (row["product"] in twice)]
    ]
    return "date order customer? product category units price total?"


def bundle_parts(shop):
    nothing = shop.random.choice(["", "", 0.0])
    for at, row in enumerate(shop.some(shop.rows)):
        head = row | {"order": 9000 + at, "units": 1}
        shop.rows.append(head | {"product": "Picnic Box", "price": 19.0, "total": 19.0})
        shop.rows += [head | good | {"price": nothing, "total": nothing} for good in shop.goods[:2]]
        shop.sales += 19
    shop.products += 1
    return "date order customer? product category? units price total?"


def some_without_code(shop):
    bare = [good["product"] for good in shop.some(shop.goods)]
    for row in [*shop.some(shop.rows), *(row for row in shop.rows if row["product"] in bare)]:
        row["code"] = ""
    return "date order? product code units price total?"


def product_beside_brand(shop):
    return "date order? customer? product code? brand category? units price total?"


def stray_category(shop):
    for row in shop.some(shop.rows):
        row["category"] = shop.random.choice(["Misc", "Home", ""])
    return "date order? customer? product category units price"


def category_code_and_name(shop):
    for row in shop.rows:
        row |= {"category_name": row["category"], "category": 1000 + ord(row["category"][0])}
    return "date order? product category category_name units price total?"


def _renamed(shop, layouts):
    names = shop.random.choice(layouts).split()
    names, scale = [f"{name}!" for name in names], shop.random.choice([1, 60])
    for row in shop.rows:
        cells = row["date"], row["product"], row["units"] * scale, row["price"]
        row |= zip(names, cells, strict=True)
    shop.sales *= scale
    return " ".join(names)


plural_headers = partial(
    _renamed,
    layouts=[
        "dates products quantities prices",
        "time prodID qtys unit_prices",
        "Dates Items Units Prices",
        "Dates Produits Quantités Prix",
        "Daten Artikel Mengen Preise",
        "fechas productos cantidades precios",
    ],
)
volume_and_price = partial(
    _renamed,
    layouts=[
        "week sku volume price_actual",
        "day item sales_volume avg_price",
        "Date Product Vol ASP",
        "date sku demand price_paid",
        "Datum Artikel Absatz Preis_ist",
        "date product move price",
        "date item volume AveragePrice",
    ],
)
forecasting_layout = partial(
    _renamed,
    layouts=[
        "ds unique_id y sell_price",
        "timestamp item_id target price",
        "date item sales price",
        "ds series_id value unit_price",
        "date item_id demand sell_price",
    ],
)

KINDS = {
    # Whether a question is fair.
    "refund_only_in_total": False,
    "discount_rows_only_in_total": False,
    "priced_at_the_till": False,
    "purchase_price": False,
    "item_cost_and_takings": True,
    "net_tax_gross": True,
    "coupons_in_cents": True,
    "mixed_discounts": False,
    "products_named_like_fees": False,
    "dated_subtotals": False,
    "category_subtotals": False,
    "footer": False,
    "row_for_each_unit": True,
    "line_for_each_category": True,
    "bundle_parts": True,
    "some_without_code": False,
    "product_beside_brand": False,
    "stray_category": False,
    "category_code_and_name": False,
    "plural_headers": True,
    "volume_and_price": True,
    "forecasting_layout": True,
}


def export(kind, seed, most_orders=500):
    """The file's text, its sales and its count of products."""
    shop = Shop(f"{kind} {seed}", most_orders)
    text = shop.text(globals()[kind](shop))
    return text, shop.sales, shop.products
