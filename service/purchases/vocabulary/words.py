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
    "refund refunds refunded return returns returned voids voided void comps credited canceled cancelled *retoure "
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
    "rank rating score tier level size weight oz ml kg lb stock inventory points lat lon "
    "latitude longitude income seq sequence index row order last previous prior next first "
    "filiale kasse plz jahr monat woche magasin caisse tienda caja loja negozio cassa winkel kassa "
    "sklep kasa 门店 年 月"
)
"""Columns of numbers that are neither units bought nor money paid."""
COSTS = (
    "cost costs cogs ek *einkauf wholesale achat revient costo coste custo *inkoop *kostprijs "
    "zakupu 成本 进价"
)
NOT_SALES = (
    f"{TAXES} {CHARGES} {DISCOUNTS} {OFFERS} {REFUNDS} profit margin markup compare msrp rrp stock "
    "inventory balance tendered change due points exchange fx percent pct avg average lifetime "
    "last previous prior next *gewinn marge 利润"
)
"""Beside a word for money or units, these say that it is not what the line sold for."""
BESIDE_REDUCTIONS = (
    f"{IDS} {TAXES} {CHARGES} {NET} {OF_HABITS} type name reason date at on flag is compensation"
)
"""Beside "discount" or "refund", these say that it is not what comes off the line."""
CENTS = "cents cent pence minor centimes centavos centesimi grosze"
NO_SUMS = f"{IDS} type name reason date at on flag is status method"
PRICES = "price *preis prix precio preco prezzo *prijs cena 价"
SUMS_OF = "amount amt value total sum *betrag montant importe valor importo *bedrag kwota 额"
WITH_OR_WITHOUT = "netto brutto neto bruto ht ttc incl excl inc ex"
BUYERS = (
    "customer cust client buyer shopper household member user account loyalty email phone person "
    "guest patron payer who *kunde *klant *klient cliente 客户 会员 顾客"
)
GOODS = (
    "brand product item article sku maker make label description title name goods model choice "
    "what dish *artikel *produ 商品 产品"
)
SETTINGS = (
    "branch store shop city country region state location till register cashier staff employee "
    "server payment method gender sex currency status channel rating time date weekday tender"
)
"""Columns that describe a sale, and name neither its buyer nor its product."""
ORDERS = "order basket receipt invoice ticket bill trip visit"
NUMBERING = "no nr num number positionsnummer 行号"
MOMENTS = "when at t ts unix epoch time timestamp date data"
OTHER_DATES = "birth born dob expiry expires joined signup registered cancelled canceled"
CALENDAR = (
    r"(?i)((mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|(mon|diens|donners|frei|sams|sonn)"
    r"tag|mittwoch|jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?"
    r"|(sept?|nov|dec)(ember)?|oct(ober)?|morning|afternoon|evening|night|week(day|end))$"
)
"""A value that names a day of the week, a month or a time of day."""
MAY_UNDO = "cancelled canceled cancelado cancelada void voided refunded returned refund return test training fraud comp comped deleted"
"""In much of Latin America "cancelado" means paid, so such a flag is asked about."""
GUESTS = (
    r"(?i)^(-1|(guest|anonymous|unknown|walk.?in|cash|counter|default|no)"
    r"( ?(customer|user|sales?))?"
    r"|(lauf|bar)kund\w+|barverkauf|gast|client (de passage|comptoir|divers)|consumidor final"
    r"|p[uú]blico (en )?general|cliente (gen[eé]rico|occasionale|contado)|passant|kassaklant"
    r"|(klient )?detaliczny|散客|非会员)$"
)
"""What a till calls all its unknown shoppers."""
SUMS = (
    r"(?i)(.*\b)?((sub-?|grand)?totals?|(sub)?totale|(sub)?totaal|sum|\w*summe|gesamt|suma|razem)\b"
    r"|.*[合总小]计"
)
"""A label that has a word for a sum."""
MEASURES = "weight grams kg kilos lb lbs litres liters gewicht poids peso waga 重量"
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


def ends_in_id(name: str) -> bool:
    """Whether a name is that of an id, as "Discount code" is."""
    return has_word(" ".join(words(name)[-1:]), IDS)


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
