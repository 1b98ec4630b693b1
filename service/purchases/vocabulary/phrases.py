"""Names of columns that no list holds, but that are made wholly of known words.

"Qtd. vendida", "Prijs excl. btw" and "Posting Date" each have a head word, which says what the
column holds, and around it only words that leave that meaning alone. Any other word, as in "stock
quantity" or "cost price", may change the meaning, and the name is then not recognised.
"""

import re

from service.purchases.vocabulary.words import words

_LINKS = "of the per in by for de del des du d da do di la le por par pro za der van 的"
_OF_A_SALE = (
    "sale sales sold selling order ordered purchase purchased bought billed billing invoice "
    "invoiced transaction trans txn line item items product products verkauf verkaufs verkauft "
    "verkaufte bestell bestellt artikel position positions vente vendu vendus vendue vendues "
    "commandee facturee article articles produit produits ligne venta vendido vendidos vendida "
    "vendidas articulo articulos producto productos linea venda produto produtos vendita venduto "
    "venduti venduta vendute articoli riga verkoop verkocht verkochte besteld artikelen regel "
    "sprzedazy sprzedana sprzedane sprzedanych zamowiona produktu produktow towaru pozycji "
    "销售 购买 成交 商品 产品 宝贝 买家 交易 支付"
)
_WITHOUT_TAX = "net netto nette nettes neto netos neta netas liquido excl ex ht 实际 实付 实收 折后"
_WITH_TAX = "gross brutto brut brutes bruto brutos bruta brutas lordo incl inc ttc 应付 含税"
_OF_MONEY = f"{_LINKS} {_OF_A_SALE} {_WITHOUT_TAX} {_WITH_TAX} eur usd gbp"
_TAX = "(?:tax|vat|gst|mwst|ust|tva|iva|btw)"
_WITH_OR_WITHOUT_TAX = re.compile(rf"\b(?:(ex|in)(?:c|cl|kl|cluding)? {_TAX}|{_TAX} (ex|in)cl) ")
"""A tax is a known word only here, for "tax amount" is no total."""
_PRICES = "price preis vk prix pu precio preco prezzo prijs cena 单价 售价"
_PHRASES = {
    "quantity": (
        "quantity qty qnty units pieces pcs menge anzahl anz stuck einheiten quantite qte nombre "
        "cantidad cant unidades quantidade qtd qtde quantita qta pezzi aantal stuks ilosc liczba "
        "sztuk 数量 件数",
        f"{_LINKS} {_OF_A_SALE} no number g kg",
    ),
    "price": (
        _PRICES,
        f"{_OF_MONEY} unit each piece kg kilo lb einzel stuck einheit unitaire unite p u unitario "
        "unidad unidade unit stuk eenheid jedn jednostkowa sztuke szt",
    ),
    "amount": (
        "amount total subtotal value revenue sales turnover betrag summe umsatz erlos wert montant "
        "ventes ca importe ventas ingresos imponible valor vendas receita importo totale "
        "imponibile bedrag totaal omzet wartosc kwota 金额 货款",
        f"{_OF_MONEY} {_PRICES} sub sous zwischen gesamt base extended ext 总",
    ),
    "sku": ("sku ean upc gtin barcode plu", f"{_LINKS} {_OF_A_SALE} variant code number no id"),
    "time": (
        "date datum fecha data 日期",
        f"{_LINKS} {_OF_A_SALE} creation created add posting posted completed document doc key "
        "business buchungs transaktion transaktionserstellung transactie transaccion transakcji",
    ),
}
"""For each purpose, the head words and those that may stand around them."""
_TOTALS_BY_TAX = "net gross netto brutto neto bruto lordo ht ttc"
"""Alone, each of these names the total."""
_LONGEST = 60


def _any_of(listed: str) -> str:
    """German and Chinese join their words. A short one must stand alone, or it fits anywhere."""
    known = sorted(set(listed.split()), key=len, reverse=True)
    return "|".join(rf"\b{w} " if len(w) < 4 and w.isascii() else f"{w} ?" for w in known)


_PATTERNS = {
    purpose: re.compile(
        f"(?:{_any_of(around)})*(?:{_any_of(heads)})(?:{_any_of(f'{heads} {around}')})*"
    )
    for purpose, (heads, around) in _PHRASES.items()
}
_NET, _GROSS = (re.compile(_any_of(listed)) for listed in (_WITHOUT_TAX, _WITH_TAX))


def place_of_phrase(name: str, purpose: str) -> int | None:
    """None if the name does not describe the purpose; else 0 if it says net, 2 if gross, or 1."""
    text = _WITH_OR_WITHOUT_TAX.sub(r"\1\2cl ", " ".join(words(name)) + " ")
    if purpose == "amount" and text.strip() in _TOTALS_BY_TAX.split():
        text += "amount "
    if purpose not in _PATTERNS or len(text) > _LONGEST or not _PATTERNS[purpose].fullmatch(text):
        return None
    return 0 if _NET.search(text) else 2 if _GROSS.search(text) else 1
