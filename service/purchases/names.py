"""What columns are usually called, by shop systems and in public data sets."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from service.schemas.reading_options import ReadingOptions

ROWS_SEARCHED = 60
"""The header is looked for in this many rows from the top."""


class Rank(NamedTuple):
    """How telling a name is. The lowest `place` wins."""

    place: int
    plain: bool
    """A plain name says what its column holds, so a fault in that column refuses the file. Any
    other is a hint, which the values must bear out."""


class HeaderScore(NamedTuple):
    """How much a row looks like the header."""

    fit: int
    """2 if it names the customer and the brand plainly, 1 if by hints, and otherwise 0."""
    purposes: int
    cells: int


def joined(prefixes: str, suffixes: str) -> str:
    """Every prefix with every suffix; "-" stands for none."""
    pairs = product(prefixes.split(), suffixes.split())
    return " ".join((prefix + suffix).replace("-", "") for prefix, suffix in pairs)


def _plain(*names: str) -> list[tuple[list[str], bool]]:
    """Names that are as telling as each other."""
    return [(" ".join(names).split(), True)]


def _hints(*names: str) -> list[tuple[list[str], bool]]:
    """Names in falling order."""
    return [([name], False) for name in " ".join(names).split()]


_BUYERS = "customer cust household hh shopper client user member loyalty loyaltycard panelist"
_EVENTS = "- purchase transaction trans txn order invoice sale sales receipt visit event"
_NUMBERED = "id key no nr num number code"
_IDS = "id no nr num number nbr key code ref reference"
_GOODS = "product item lineitem prod article"
_LINES = "lineitem item line orderline orderitem product prod"

ORDER_TOTALS = joined("- sub grand order ordersub invoice transaction", "total totalamount")
"""Names of a total that may be the whole order's, and not the line's."""
UNITS_OR_MONEY = "amount amt"
PRICE_OR_TOTAL = "salesprice saleprice purchaseprice netprice value cost paid money"
"""Names that some systems give to the price of a unit, and others to the line's total."""
ALTERNATIVES = "alt alternative altname altid alternativeid alternativename option"
"""The brand, in data with a row for each alternative that was on offer."""
_SEQUENCES = joined("order purchase visit trip transaction", "number num sequence seq index rank")

_USUAL_NAMES = {
    "customer": [
        *_hints("customeruniqueid"),
        *_plain(joined(f"{_BUYERS} kunden", f"{_NUMBERED} nummer")),
        *_plain("customer household shopper client user member panelist loyaltycard kunde cliente"),
        *_plain(joined("card", _NUMBERED), "email customeremail"),
        *_plain("customername"),
        *_hints(
            joined(f"{_BUYERS} buyer consumer visitor person respondent subject", _IDS),
            joined("customeruser panel pan hshd hhld lyltycard membership subscriber", _IDS),
            "idcustomer idclient idcliente clienteid codigocliente codeclient numeroclient",
            joined("buyer billing user client member contact", "email emailaddress"),
            "emailaddress username buyerusername buyeruserid clientname membername buyername",
            "cust custname hh hhid kundenname klant",
        ),
        *_plain("id"),
        *_hints(
            "buyer consumer visitor person individual respondent subject uid cid",
            joined("account contact guest", _IDS),
            "billingname billtoname fullname customerphone",
        ),
    ],
    "brand": [
        *_plain("brand brandname productbrand marke marque marca"),
        *_plain(joined("brand", _NUMBERED)),
        *_plain("manufacturer manufacturername"),
        *_plain(joined("manufacturer", _NUMBERED)),
        *_plain("product productname item itemname"),
        *_plain(joined("product item", _NUMBERED), "sku"),
        *_hints(
            "brands itembrand branddesc brandchoice chosenbrand brandbought merk hersteller",
            "vendor vendorname productvendor lineitemvendor maker",
            ALTERNATIVES,
            "choice chosen",
            joined(_GOODS, "name title description desc"),
            "description lineitem article artikel artikelname produkt produit producto produto",
            joined(f"{_GOODS} stock variant", f"{_IDS} sku"),
            "skuid skucode artikelnummer upc ean gtin barcode asin vendorid",
        ),
    ],
    "time": [
        *_plain(joined(_EVENTS, "timestamp datetime"), "purchasedat orderedat"),
        *_plain(joined(_EVENTS, "date"), "dateofpurchase datum fecha"),
        *_hints(
            joined(f"{_EVENTS} tran trx tx shop bill", "dt dat date dttm ts datetime"),
            "orderpurchasetimestamp dateordered dateoforder dateofsale dateoftransaction tdat",
            "purchasedon orderedon orderplaced placedat soldat bestelldatum kaufdatum",
        ),
        *_plain("day dayno daynumber createdat"),
        *_hints(
            "ordercreatedat createdon createddate datecreated creationdate created processedat",
            "paidat paiddate datepaid paymentdate unixtime epoch",
        ),
        *_plain(joined(_EVENTS, "time")),
        *_plain("week weekno weeknumber month period"),
    ],
    "time_of_day": [
        *_plain(joined(_EVENTS, "time"), "timeofday uhrzeit heure hora"),
        *_hints(
            "timeoftransaction timeofpurchase timeofsale clock", joined(_EVENTS, "hour hourofday")
        ),
    ],
    "sequence": _hints(
        _SEQUENCES, "sequence sequencenumber seq seqno occasion choiceoccasion chid"
    ),
    "order": _hints(
        _SEQUENCES.partition(" transaction")[0],
        joined("order basket receipt invoice ticket bill trip", _IDS),
        "amazonorderid incrementid ordername basket receipt invoice",
        "bestellnummer bonnummer belegnummer rechnungsnummer",
        joined("transaction trans txn trx tran purchase sale visit", _IDS),
        "transaction order",
    ),
    "quantity": [
        *_plain("quantity qty units unitssold quantitysold menge quantité cantidad"),
        *_hints(
            joined(f"{_LINES} purchase order sales sale net", "quantity qty units"),
            joined("quantity qty units", "ordered purchased bought sold invoiced shipped"),
            "netitemssold itemssold anzahl quantite quantita quantità quantidade aantal pieces pcs",
        ),
    ],
    "price": [
        *_plain("unitprice priceperunit pricepaid"),
        *_plain("price itemprice preis prix precio"),
        *_hints(
            "priceeach priceperitem unitsellingprice unitsaleprice unitamount sellingprice",
            joined(_LINES, "price unitprice"),
            "einzelpreis stückpreis prixunitaire preciounitario prezzo preço prijs",
            "salesprice saleprice purchaseprice netprice finalprice discountedprice",
            joined("price unitprice", "usd eur gbp"),
            "retailprice shelfprice listprice regularprice itemcost",
        ),
    ],
    "amount": [
        *_plain("salesvalue salesamount linetotal lineamount totalprice"),
        *_plain("amount revenue sales spend umsatz"),
        *_hints(
            "netsales netamount netrevenue rowtotal extendedprice extprice",
            joined(_LINES, "total subtotal amount revenue netrevenue"),
            "totalsales totsales dollarsales dollars salesamt saleamount purchaseamount",
            "purchasevalue amountpaid amountspent totalspent totalspend grosssales grossamount",
            "gesamtpreis betrag montant importe amt transactionamount",
            ORDER_TOTALS,
        ),
    ],
    "segment": _plain("segment customersegment segmentname"),
    "category": [
        *_plain("category productcategory categoryname"),
        *_hints(
            "itemcategory productcategoryname categorycode producttype productline productgroup",
            "commodity commoditydesc aisle department warengruppe kategorie categoría categoria",
        ),
    ],
}
RANKS = {
    purpose: {
        name: Rank(place, plain)
        for place, (names, plain) in sorted(enumerate(tiers), key=lambda t: (t[1][1], -t[0]))
        for name in names
    }
    for purpose, tiers in _USUAL_NAMES.items()
}
"""For each purpose, the rank of each name's `bare_key`."""
_ALL_NAMES = frozenset().union(*RANKS.values())

_UNIT = re.compile(r"\s*[(\[][^()\[\]]{0,20}[)\]]\s*$")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\dA-Z_]*|\d+")
_LONGEST_NAME = 500


def key(name: str) -> str:
    """What spellings of a name share: neither case, spaces nor punctuation count."""
    folded = unicodedata.normalize("NFKC", name[:_LONGEST_NAME]).casefold()
    return "".join(filter(str.isalnum, folded)) or folded.strip()


def bare_key(name: str) -> str:
    """The key of a name less its unit, as in "Price (EUR)". "Order #" is an order number."""
    bare = _UNIT.sub("", unicodedata.normalize("NFKC", name[:_LONGEST_NAME])).rstrip()
    return key(bare) + "no" * (bare.endswith("#") and key(bare) in RANKS["order"])


def words(name: str) -> list[str]:
    """The words of "orderStatus", "order_status" or "Order status", in lower case."""
    return [word.casefold() for word in _WORD.findall(name[:_LONGEST_NAME])]


def has_word(name: str, wanted: str) -> bool:
    """Whether a name holds one of the words in `wanted`."""
    return not set(words(name)).isdisjoint(wanted.split())


def is_cyclic(name: str) -> bool:
    """Whether a column of times starts again each day or week, and so gives no order."""
    return has_word(name, "hour dow weekday") or bool(re.search("timeofday|dayofweek", key(name)))


def header_score(row: Sequence[str], options: ReadingOptions) -> HeaderScore:
    """Rate a row as the header."""
    keys = {form(cell) for cell in row if cell for form in (key, bare_key)}
    cells = sum(bool(cell.strip()) for cell in row)
    if keys.isdisjoint(_ALL_NAMES) and not any(
        n.endswith("_column") for n in options.model_fields_set
    ):
        return HeaderScore(0, 0, cells)
    fits = {}
    for purpose, ranks in RANKS.items():
        if given := getattr(options, f"{purpose}_column", None):
            fits[purpose] = 2 * bool({key(given), key(given.rpartition("#")[0])} & keys)
        else:
            fits[purpose] = max((1 + ranks[name].plain for name in keys & ranks.keys()), default=0)
    return HeaderScore(min(fits["customer"], fits["brand"]), sum(map(bool, fits.values())), cells)
