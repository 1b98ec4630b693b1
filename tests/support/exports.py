"""A random shop whose true sales are known, and the ways in which exports dress them up."""

from collections import Counter
from datetime import UTC, datetime, timedelta

import numpy as np

from tests.support.systems import pick

PRICES = {"Alder": 10.0, "Birch": 8.0, "Cedar": 6.0, "Damson": 4.0, "Elm": 3.0}
HEADERS = {
    "en": "order_id,date,customer_id,product,quantity,unit_price,discount_amount,Document Type",
    "de": "Belegnummer,Datum,Kundennummer,Artikel,Menge,Einzelpreis,Rabattbetrag,Belegart",
    "fr": "N° commande,Date de vente,Client,Désignation,Qté,Prix unitaire,Montant remise,Type",
    "es": "Nº pedido,Fecha,Cliente,Artículo,Unidades,Precio unitario,Importe descuento,Tipo",
    "pt": "Pedido,Data da venda,Cliente,Produto,Qtde,Preço unitário,Valor do desconto,Tipo",
    "it": "Numero ordine,Data,Cliente,Prodotto,Quantità,Prezzo unitario,Importo sconto,Tipo",
    "nl": "Ordernummer,Besteldatum,Klantnummer,Productnaam,Aantal,Stukprijs,Kortingsbedrag,Soort",
    "pl": "Nr zamówienia,Data sprzedaży,Klient,Towar,Ilość,Cena,Kwota rabatu,Rodzaj",
    "zh": "订单号,日期,客户,商品名称,数量,单价,优惠金额,单据类型",
}
WORDS = {
    "en": ("Invoice", "Credit Memo", "Shipping", "Gift Card"),
    "de": ("Rechnung", "Gutschrift", "Versandkosten", "Geschenkgutschein 25 €"),
    "fr": ("Facture", "Avoir", "Frais de port", "Carte cadeau"),
    "es": ("Factura", "Abono", "Gastos de envío", "Tarjeta regalo"),
    "pt": ("Fatura", "Nota de crédito", "Frete", "Vale-presente"),
    "it": ("Fattura", "Nota di credito", "Spese di spedizione", "Buono regalo"),
    "nl": ("Factuur", "Creditnota", "Verzendkosten", "Cadeaubon"),
    "pl": ("Faktura", "Korekta", "Koszt wysyłki", "Karta podarunkowa"),
    "zh": ("销售", "退货", "运费", "礼品卡"),
}
FIELDS = ("order", "date", "customer", "product", "units", "price", "discount", "type")


class Export:
    """Rows as dictionaries, and in `truth` what each product sold. Each method is one kind."""

    def __init__(self, seed=0, language="en"):
        self.rng, self.language, self.rows = np.random.default_rng(seed), language, []
        self.truth, self.names = (
            Counter(),
            dict(zip(FIELDS, HEADERS[language].split(","), strict=True)),
        )
        for order in range(160):
            when = datetime(2024, 1, 1, 9, tzinfo=UTC) + timedelta(hours=27 * order)
            head = {"order": 1001 + order, "date": when, "customer": f"C{self.rng.integers(40):03}"}
            for product in self.rng.choice(
                list(PRICES), pick(self.rng, 1, 1, 2, 3), False
            ).tolist():
                units = pick(self.rng, 1, 1, 2, 3)
                self.rows.append(
                    head | {"product": product, "units": units, "price": PRICES[product]}
                )
                self.truth[product] += units * PRICES[product]

    def _some(self, share):
        sold = (row for row in self.rows if row["product"] in PRICES and row["order"] < 5000)
        return [row for row in sold if self.rng.random() < share]

    def _every(self, field, value):
        for row in self.rows:
            row.setdefault(field, value(row) if callable(value) else value)

    @staticmethod
    def _paid(row):
        return row["units"] * row["price"] - row.get("discount", 0)

    def walk_ins(self):
        for row in self.rows:
            row["customer"] = "" if row["order"] % 3 == 0 else row["customer"]
        return self

    def no_customers(self):
        self.names.pop("customer")
        return self

    def discounts(self):
        for row in self._some(0.3):
            row["discount"] = round(row["units"] * row["price"] * pick(self.rng, 0.15, 0.35), 2)
            self.truth[row["product"]] -= row["discount"]
        self._every("discount", 0)
        return self

    def _undo(self, write):
        for row in self._some(0.12):
            later = {"order": row["order"] + 5000, "date": row["date"] + timedelta(days=2)}
            self.rows.append(row | later | write(row))
            self.truth[row["product"]] -= self._paid(row)
        self.rows.sort(key=lambda row: row["date"])
        return self

    def refund_rows(self):
        return self._undo(lambda row: {"units": -row["units"]})

    def credit_notes(self):
        self._every("type", WORDS[self.language][0])
        return self._undo(lambda _: {"type": WORDS[self.language][1]})

    def refund_columns(self):
        for row in self._some(0.12):
            row["refunded"] = row["units"]
            self.truth[row["product"]] -= self._paid(row)
        self._every("refunded", 0)
        self.names["refunded"] = "qty_refunded"
        return self

    def fees(self):
        *_, shipping, card = WORDS[self.language]
        for row in {row["order"]: row for row in self._some(0.6)}.values():
            label, price = (card, 25.0) if row["order"] % 7 == 0 else (shipping, 6.5)
            nothing = {field: 0 for field in ("discount", "refunded") if field in row}
            self.rows.append(row | nothing | {"product": label, "units": 1, "price": price})
        self.rows.sort(key=lambda row: row["date"])
        return self

    def renamed(self):
        self._every("sku", lambda row: f"S-{row['product']}")
        for row in self.rows:
            if row["product"] == "Alder" and row["date"].month < 4:
                row["product"] = "Alder (old pack)"
        self.names["sku"] = "sku" if self.language == "en" else "EAN"
        return self

    def line_ids(self):
        for place, row in enumerate(self.rows):
            row["line"] = place
        self.names["line"] = "line_id"
        return self

    def overlap(self):
        self.rows += [dict(row) for row in self.rows if row["date"].month == 5]
        return self

    def stray(self):
        row = next(row for row in self.rows if row["product"] == "Elm" and row["order"] < 5000)
        self.rows.insert(50, row | {"order": 4999, "date": row["date"].replace(year=2014)})
        return self

    def unix_times(self):
        scale = pick(self.rng, 1, 1000)
        for row in self.rows:
            row["written"] = int(row["date"].timestamp() * scale)
        return self

    def shuffled(self):
        self.rows = [self.rows[place] for place in self.rng.permutation(len(self.rows))]
        return self

    @property
    def own_sum(self):
        return sum(row["units"] * row["price"] for row in self.rows)

    def table(self, **changes):
        """The header and the rows. A change is a column's name, and a function of the row."""
        names = {f: n for f, n in self.names.items() if f in self.rows[0] and n not in changes}
        changes = {name: cell for name, cell in changes.items() if cell}

        def cell(row, field):
            return row.get("written", f"{row['date']:%Y-%m-%d}") if field == "date" else row[field]

        body = [
            [*(cell(row, f) for f in names), *(c(row) for c in changes.values())]
            for row in self.rows
        ]
        return [[*names.values(), *changes], *body]
