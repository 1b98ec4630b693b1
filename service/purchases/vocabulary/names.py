"""What columns are usually called, by shop systems and in public data sets.

Each purpose has a list of names, the most telling first. A name is compared by its `bare_key`: its
letters and digits in lower case, less any unit in brackets. To teach the reader a new export, add
its names here or, if they mislead, write a preset.
"""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from service.purchases.vocabulary.phrases import place_of_phrase
from service.purchases.vocabulary.words import has_word, joined, key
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
    """3 if it names the customer and the brand plainly, 2 if by hints, 1 if it names just a brand
    and a time, and otherwise 0."""
    purposes: int
    cells: int


def _plain(*names: str) -> list[tuple[list[str], bool]]:
    """Names that are as telling as each other."""
    return [(" ".join(names).split(), True)]


def _hints(*names: str) -> list[tuple[list[str], bool]]:
    """Names that the values must bear out. Each is less telling than the one before."""
    return [([name], False) for name in " ".join(names).split()]


_BUYERS = "customer cust household hh shopper client user member loyalty loyaltycard panelist"
_EVENTS = "- purchase transaction trans txn order invoice sale sales receipt visit event"
_NUMBERED = "id key no nr num number code"
_IDS = "id no nr num number nbr key code ref reference"
_GOODS = "product item lineitem prod article"
_LINES = "lineitem item line orderline orderitem product prod"

ORDER_TOTALS = (
    joined("- sub grand order ordersub invoice transaction", "total totalamount")
    + " summe gesamt totalttc totalht valor totale totaal suma razem 总价 总金额 合计 订单金额"
)
"""Names of a total that may be the whole order's, and not the line's."""
UNITS_OR_MONEY = "amount amt"
PRICE_OR_TOTAL = "salesprice saleprice netprice value paid money"
"""Names that some systems give to the price of a unit, and others to the line's total."""
COSTS = "purchaseprice buyprice buyingprice tradeprice supplyprice supplierprice"
"""Names of what the goods cost the shop, beside those with a word for it."""
ANY_NAME = "name title naam nom nombre nome"
"""These may name the buyer as well as the product."""
DAYS = "da[yt]|dt$"
"""In the key of a column of numbers that count days, and not weeks or a sequence."""
ALTERNATIVES = "alt alternative altname altid alternativeid alternativename option"
"""The brand, in data with a row for each alternative that was on offer."""
_SEQUENCES = joined("order purchase visit trip transaction", "number num sequence seq index rank")

_PRODUCT_NAMES = " ".join(
    [
        joined(_GOODS, "name title description desc"),
        "description lineitem article artikel artikelname produkt produit producto produto",
        "artikelbezeichnung produktname produktbezeichnung bezeichnung nomduproduit nomproduit",
        "designation libelle libellearticle nombredelproducto nombreproducto articulo descripcion",
        "nomedoproduto nomeproduto artigo descricao prodotto nomeprodotto articolo descrizione",
        "productnaam artikelnaam artikelomschrijving omschrijving nazwaproduktu nazwatowaru towar",
        "商品名称 产品名称 商品 产品 品名 货品名称 商品标题 宝贝标题",
        "memodescription menuitem productservice productorservice beschreibung concepto nazwa nazwaoferty 标题",
        "angebotstitel 单品名称",
    ]
)
_PRODUCT_CODES = " ".join(
    [
        joined(f"{_GOODS} stock variant", f"{_IDS} sku"),
        "skuid skucode artikelnummer upc ean gtin barcode asin sellersku artikelnr artnr plu",
        "codearticle codeproduit referenceproduit refproduit codigoproducto codigodeproducto",
        "codigoarticulo codigoproduto codigodoproduto codicearticolo codiceprodotto artikelcode",
        "kodproduktu kodtowaru 商品编码 商品编号 商品id 产品编号 产品编码 货号 条码 商品条码",
        "codarticolo codarticulo codproduto refarticle 单品编码 商家编码",
    ]
)
PERHAPS_CODES = (
    "code reference ref referencia codigo cod codice symbol indeks kod partnumber partno "
    "customlabel listingid sku编码 编码"
)
"""Names of a product's code that may as well be an order's or a category's."""
LINE_TOTALS = "salesvalue salesamount netsales " + joined(_LINES, "total subtotal amount revenue")
"""Names of a total that is the line's own, whatever its numbers look like."""
NET_TOTALS = "salesvalue netsales netrevenue ventasnetas ventesnettes vendasliquidas"
"""Names of a total from which discounts and refunds have been taken already."""
_COUNTS = (
    "cases cartons boxes packs packets bottles crates bags items count itemcount noofitems "
    "numberofitems noofunits numberofunits sold nos stuck stk kartons colis nombre nb cajas "
    "piezas caixas pecas colli dozen opakowania 箱数 nosold numbersold numsold volume"
)
PERHAPS_COUNTS = frozenset(_COUNTS.split())
"""Names of the units bought that may as well give the size of a pack."""
NO_CODE = r"(?i)^(0+|misc\w*|custom|default|divers\w*|tbd|\d[.,]\d+e\+\d\d)$"
"""What several products may have in place of a code, or once a spreadsheet has rounded theirs."""
UNIT_NAMES = (
    "unit uom unitofmeasure measure unittype quantityunit salesunit einheit mengeneinheit me unite "
    "unidad unidade unita um eenheid jednostka jm 单位"
)
"""Names of a column that says what the quantity counts, such as g or pc."""
ROW_TYPES = joined(
    "- item line lineitem orderitem product row itemization transaction", "type kind"
) + (" positionstyp positionsart typedeligne tipodelinea tiporiga regeltype")
"""Names of a column that may call a line "shipping" or "fee"."""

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
            "kundennr kaeufer kaufer nomclient nomduclient noclient nclient numclient acheteur",
            "iddecliente iddelcliente codigodecliente codcliente numerocliente nombrecliente",
            "iddocliente codigodocliente nomedocliente comprador codicecliente acquirente",
            "klantnummer klantnr klantid klantnaam klantcode debiteur debiteurnummer",
            "idklienta nrklienta numerklienta kodklienta klient nazwaklienta kontrahent nabywca",
            "客户编号 客户id 客户编码 会员卡号 会员号 会员id 会员编号 用户id 顾客编号 顾客id",
            "客户 客户名称 顾客 会员 用户 买家 买家会员名",
            "partner partnerid selltocustomerno soldtoparty relatie ragionesociale",
        ),
    ],
    "maker": [
        *_plain("brand brandname productbrand marke marque marca"),
        *_plain(joined("brand", _NUMBERED)),
        *_plain("manufacturer manufacturername"),
        *_plain(joined("manufacturer", _NUMBERED)),
        *_hints(
            "itembrand branddesc brandchoice chosenbrand brandbought merk hersteller vendor",
            "vendorname productvendor lineitemvendor maker vendorid marka fabricant fabricante",
            "produttore fabrikant producent 品牌",
        ),
    ],
    "product": [
        *_plain("product productname item itemname"),
        *_plain(joined("product item", _NUMBERED), "sku"),
        *_hints(ALTERNATIVES, "choice chosen", _PRODUCT_NAMES, _PRODUCT_CODES, ANY_NAME),
    ],
    "supplier": _hints(
        "supplier suppliername supplierid vendor vendorname lieferant fournisseur proveedor",
        "fornecedor fornitore leverancier dostawca 供应商",
    ),
    "subcategory": _hints(
        joined("- product item", "subcategory subcategoryname subgroup subclass subdepartment"),
        "subcommodity subcommoditydesc producttype unterkategorie souscategorie sousfamille",
        "subcategoria sottocategoria subcategorie podkategoria 子类",
    ),
    "sku": _hints("sku", joined(_LINES, "sku"), _PRODUCT_CODES, PERHAPS_CODES),
    "name": _hints("product productname item itemname", _PRODUCT_NAMES, ANY_NAME),
    "line": _hints(
        joined("line lineitem orderline orderitem transactionline invoiceline", "id uuid key"),
        joined("line lineitem orderline orderitem", "no nr num number"),
        "orderdetailid salesorderdetailid itemid positionsid positionsnummer idligne idlinea",
        "idriga regelid idpozycji 明细id 行号",
    ),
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
            "rechnungsdatum belegdatum verkaufsdatum auftragsdatum zeitstempel",
            joined("date datede", "commande vente facture"),
            "datedachat",
            joined("fecha fechade fechadel", "venta compra pedido factura"),
            joined("data datada datade datado datadi", "venda compra pedido vendita ordine"),
            "dataacquisto datafattura datadocumento besteldatum orderdatum factuurdatum",
            "verkoopdatum datasprzedazy datazamowienia datazakupu datawystawienia data",
            "日期 销售日期 订单日期 交易日期 购买日期 下单时间 交易时间 销售时间 订单时间",
            "付款时间 订单创建时间 unixtimestamp timestampms epochms",
        ),
        *_plain(joined(_EVENTS, "time")),
        *_plain("week weekno weeknumber month period"),
    ],
    "time_of_day": [
        *_plain(joined(_EVENTS, "time"), "timeofday uhrzeit heure hora"),
        *_hints(
            "timeoftransaction timeofpurchase timeofsale clock",
            joined(_EVENTS, "hour hourofday"),
            "zeit ora orario tijd tijdstip godzina czas 时间",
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
        "bestellnr bonnr belegnr rechnungsnr auftragsnummer bestellung beleg bon rechnung",
        joined("numero numerode n nde no num id", "commande facture ticket pedido factura"),
        joined("numero n id", "dopedido ordine scontrino fattura"),
        "commande facture ticket pedido factura ordine scontrino fattura ordernummer",
        "factuurnummer bestelling",
        joined("nr numer id", "zamowienia paragonu faktury dokumentu"),
        "订单号 订单编号 订单id 单号 单据编号 小票号 流水号 主订单编号",
        joined("salesorder document doc check", "id no number"),
        "transaktionsnummer iddetransaccion nodetransaction ndetransaction numerodocumento npiece",
    ),
    "quantity": [
        *_plain("quantity qty units unitssold quantitysold menge quantite cantidad"),
        *_hints(
            joined(f"{_LINES} purchase order sales sale net", "quantity qty units"),
            joined("quantity qty units", "ordered purchased bought sold invoiced shipped"),
            "netitemssold itemssold anzahl quantita quantidade aantal pieces pcs soldqty",
            "soldquantity soldunits qnty quant stuckzahl verkaufsmenge bestellmenge absatz qte",
            "quantitevendue unidades unidadesvendidas cantidadvendida cant uds qtd qtde qta pezzi",
            "quantidadevendida stuks hoeveelheid ilosc iloscsztuk liczbasztuk sztuk szt liczba",
            "数量 销售数量 购买数量 商品数量 销量 件数",
            _COUNTS,
        ),
    ],
    "price": [
        *_plain("unitprice priceperunit pricepaid"),
        *_plain("price itemprice preis prix precio"),
        *_hints(
            "priceeach priceperitem unitsellingprice unitsaleprice unitamount sellingprice",
            joined(_LINES, "price unitprice"),
            "einzelpreis stuckpreis prixunitaire preciounitario prezzo preco prijs",
            "salesprice saleprice netprice finalprice discountedprice",
            joined("price unitprice", "usd eur gbp"),
            "soldfor retailprice shelfprice listprice regularprice retail rate each",
            "verkaufspreis vkpreis prixunitairettc prixunitaireht prixdevente pu precioventa pvp",
            "preciounidad precounitario valorunitario prezzounitario stukprijs eenheidsprijs",
            "prijsperstuk verkoopprijs cena cenajednostkowa cenabrutto cenanetto cenasprzedazy",
            "单价 价格 售价 销售单价 商品单价 商品价格",
        ),
    ],
    "amount": [
        *_plain("salesvalue salesamount linetotal lineamount totalprice"),
        *_plain("amount revenue sales spend umsatz"),
        *_hints(
            "netsales netamount netrevenue rowtotal extendedprice extprice",
            joined(_LINES, "total subtotal amount revenue netrevenue"),
            "totalsales totsales dollarsales dollars salesamt saleamount purchaseamount",
            "takings purchasevalue amountpaid amountspent totalspent totalspend grosssales grossamount",
            "gesamtpreis betrag montant importe amt transactionamount",
            "gesamtbetrag nettoumsatz bruttoumsatz nettobetrag bruttobetrag positionswert",
            "montantttc montantht montanttotal prixtotal chiffredaffaires importetotal preciototal",
            "ventas monto valortotal precototal vendas importo importototale prezzototale",
            "bedrag totaalbedrag totaalprijs regeltotaal omzet wartosc wartoscbrutto wartoscnetto",
            "kwota wartoscsprzedazy 实付金额 实收金额 销售额 销售金额 金额 成交金额 小计",
            ORDER_TOTALS,
        ),
    ],
    "segment": _plain("segment customersegment segmentname"),
    "category": [
        *_plain("category productcategory categoryname"),
        *_hints(
            "itemcategory productcategoryname categorycode producttype productline productgroup",
            "commodity commoditydesc aisle department section warengruppe kategorie categoria",
            "produktkategorie produktgruppe artikelgruppe categorie famille rayon familia",
            "departamento reparto productgroep artikelgroep kategoria grupatowarowa",
            "类别 品类 分类 商品类别 商品分类 产品类别",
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
_LONGEST_NAME = 500


def _without_unit(name: str) -> str:
    return _UNIT.sub("", unicodedata.normalize("NFKC", name[:_LONGEST_NAME])).rstrip()


_PLURAL = re.compile("(?<=quantit)ies$|(?<=price)s$|(?<=amount)s$|(?<=product)s$|(?<=brand)s$")


def _singular(ending: re.Match[str]) -> str:
    return "y" * (ending[0] == "ies")


def rank_of(name: str, bare: str, purpose: str) -> Rank | None:
    """`bare` is the name's `bare_key`. A listed name goes before a phrase of known words."""
    if listed := RANKS[purpose].get(bare) or RANKS[purpose].get(_PLURAL.sub(_singular, bare)):
        return listed
    place = place_of_phrase(_without_unit(name), purpose)
    return None if place is None else Rank(len(_USUAL_NAMES[purpose]) + place, plain=False)


def bare_key(name: str) -> str:
    """The key of a name less its unit, as in "Price (EUR)". "Order #" is an order number."""
    bare = _without_unit(name)
    return key(bare) + "no" * (bare.endswith("#") and key(bare) in RANKS["order"])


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
    fits["brand"] = max(
        fits["product"], fits["maker"], 2 * bool({key(options.brand_column or "")} & keys)
    )
    both = min(fits["customer"], fits["brand"])
    fit = 1 + both if both else int(bool(fits["brand"] and fits["time"]))
    return HeaderScore(fit, sum(map(bool, fits.values())), cells)
