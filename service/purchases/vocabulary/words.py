"""How names are compared, and the words that hint at what a column holds.

Lists are written as text with spaces between. They hold English, German, French, Spanish,
Portuguese, Italian, Dutch, Polish and Chinese, without accents, since accents are not compared.
"""

import re
import unicodedata
from functools import cache, lru_cache
from itertools import product

_WORD = re.compile(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\dA-Z_]*|\d+")
_ACCENTS = re.compile("[\u0300-\u036f]")
_LONGEST_NAME = 500
_NAMES_KEPT = 1024
"""Each name in a header is looked at many times, so what was found in it is remembered."""

UNITS = (
    "quantity qty qnty qte qta qtd qtde units pieces pcs *menge anzahl stuck stk quantite cantidad "
    "cant unidades quantidade quantita pezzi aantal stuks hoeveelheid ilosc liczba sztuk szt 数量 "
    "件数 销量"
)
MONEY = (
    "price cost amount amt total subtotal sales revenue paid spend spent value purchase *preis "
    "*betrag *umsatz *summe vk prix montant precio importe preco valor prezzo importo totale "
    "*prijs *bedrag totaal omzet cena wartosc kwota 价 额"
)
DISCOUNTS = (
    "discount discounts disc discnt dscnt rebate rebates markdown *rabatt *nachlass skonto remise "
    "remises reduction reductions rabais descuento descuentos dto "
    "desconto descontos sconto sconti *korting rabat rabatu znizka upust 折扣 优惠 折让 立减"
)
OFFERS = "coupon coupons promo promotion promotions savings off voucher"
"""A column with one of these words is a discount if it holds money. Otherwise it numbers an
offer."""
REFUNDS = (
    "refund refunds refunded return returns returned credited canceled cancelled *retoure "
    "*erstatt *gutschrift *ruckgabe *rembours retour retours retourne retournee retournees "
    "*reembols *devoluc devuelto devuelta devueltas devolvido devolvida *rimbors reso resi resa "
    "*terugbeta *geretourneerd *zwrot *zwrocon 退款 退货"
)
CHARGES = (
    "shipping ship postage freight delivery handling fee fees commission tip tips *versand porto "
    "*gebuhr frais livraison envio portes frete spedizione *verzend wysylka wysylki dostawa "
    "dostawy 运费 邮费 手续费"
)
COMMISSIONS = "fee fees commission *gebuhr *provision comision comissao commissione prowizja 佣金"
"""The charges that a marketplace keeps, where the others are the buyer's to pay."""
TAXES = "tax taxes vat gst mwst ust steuer tva iva btw imposto impuesto podatek 税"
RATES = "rate ratio pct percent percentage perc prozent satz taux porcentaje percentual procent 率"
EACH = "unit each einzel stuck unitaire unitario stuk jednostkowy jednostkowa 单品 每"
OF_A_LINE = "item items line lineitem product row artikel position ligne linea riga regel 商品"
GROSS = "gross list before"
NET = "net discounted after final paid actual 实付 实收 折后"
MAKERS = (
    "brand brands manufacturer vendor maker supplier marke marque marca merk marka hersteller "
    "fabricant fabricante produttore fabrikant producent 品牌 厂商"
)
IDS = "id code key sku no nr num nbr ref reference uuid barcode ean upc gtin 号 码"
OF_HABITS = (
    "tier level band window probability propensity score sensitivity visits account avg average "
    "mean max min competitor lifetime eligible history policy period days num number last "
    "previous prior"
)
"""Beside "discount" or "return", these describe a customer or a rule, and not the line's money."""
NOT_MONEY = (
    "store shop branch till register terminal lane cashier staff employee server table guests "
    "zip postcode postal phone age year month week day days dow weekday hour minute quarter line "
    "rank rating score tier level size weight oz ml kg lb volume stock inventory points lat lon "
    "latitude longitude income seq sequence index row order last previous prior next first "
    "filiale kasse plz jahr monat woche magasin caisse tienda caja loja negozio cassa winkel kassa "
    "sklep kasa 门店 年 月"
)
"""Columns of numbers that are neither units bought nor money paid."""
GUESTS = (
    r"(?i)^(-1|(guest|anonymous|unknown|walk.?in|cash|counter|default|no)"
    r"( ?(customer|user|sales?))?"
    r"|(lauf|bar)kund\w+|barverkauf|gast|client (de passage|comptoir|divers)|consumidor final"
    r"|p[uú]blico (en )?general|cliente (gen[eé]rico|occasionale|contado)|passant|kassaklant"
    r"|(klient )?detaliczny|散客|非会员)$"
)
"""What a till calls all its unknown shoppers."""
SUMS = (
    r"(?i)((grand |sub-?|day |daily |order |receipt |invoice )?totals?|totale|totaal|sum"
    r"|(gesamt|tages|zwischen)?summe|gesamt|suma|razem|[合总小]计):?"
)
"""The label of a row of totals."""
MEASURES = "weight volume grams kg kilos lb lbs litres liters gewicht poids peso waga 重量"
"""Such a column holds the amount bought of loose goods, or else the size of a pack."""
KILOS = "kg kilo kilos kilogram 公斤 千克"
CURRENCIES = "currency ccy wahrung devise moneda moeda valuta waluta 币种"
GRAMS = r"(?i)^[\d.,\s]*(gr?|gram(s|mi?|mes?|os|as|y)?|ml|克)\.?$"
"""A thousandth of what a price is usually for, alone or after a number."""


def joined(prefixes: str, suffixes: str) -> str:
    """Every prefix with every suffix; "-" stands for none."""
    pairs = product(prefixes.split(), suffixes.split())
    return " ".join((prefix + suffix).replace("-", "") for prefix, suffix in pairs)


def key(name: str) -> str:
    """What spellings of a name share: neither case, accents, spaces nor punctuation count."""
    folded = _without_accents(name).casefold()
    return "".join(filter(str.isalnum, folded)) or folded.strip()


def words(name: str) -> list[str]:
    """The words of "orderStatus", "order_status" or "Order status", in lower case."""
    return [word.casefold() for word in _WORD.findall(_without_accents(name))]


def has_word(name: str, wanted: str) -> bool:
    """Whether a name holds one of the words in `wanted`.

    A word with * in front counts within a longer one too, as German and Dutch join theirs. So
    does any in Chinese, which has no spaces.
    """
    whole, stems = _split(wanted)
    found = _words_of_name(name[:_LONGEST_NAME])
    return not whole.isdisjoint(found) or any(stem in word for stem in stems for word in found)


_words_of_name = lru_cache(_NAMES_KEPT)(words)


@cache
def _split(wanted: str) -> tuple[frozenset[str], tuple[str, ...]]:
    listed = wanted.split()
    stems = tuple(word.lstrip("*") for word in listed if word[0] == "*" or not word.isascii())
    return frozenset(listed), stems


def _without_accents(name: str) -> str:
    if name.isascii():
        return name[:_LONGEST_NAME]
    bare = _ACCENTS.sub("", unicodedata.normalize("NFKD", name[:_LONGEST_NAME]))
    return unicodedata.normalize("NFC", bare).replace("ł", "l").replace("Ł", "L")
