"""The columns of an order book, and the headers that order systems give them.

A phrase lists folded words: a header needs one of each group, in any order, and may have those of `also`.
"""

from bdcg_dist.files.periods.column import PERIOD
from bdcg_dist.files.tables.names import phrase
from bdcg_dist.files.tables.schema import ID, REMARK, Column, Kind

MAX_ROLLS = 10**10
ROLL_COUNT = Kind("a whole number, 0 or more", most=MAX_ROLLS, whole=True, plain_dash=True, counts=True)

ORDER = "order orders line lines sales so document doc schedule auftrag auftragspositionen vbak vbap vbep of de du"
"""Words that only say where in the order system a field comes from."""
QUANTITY = "qty quantity quantities qte quantite cantidad quantita menge anzahl aantal antal maara rolls reels rollen"
OPEN = (
    "open outstanding remaining remainder remain balance pending undelivered unshipped unfulfilled offen offene rest "
    "restmenge restauftragsmenge reste restante pendiente left"
)
DELIVERED = (
    "delivered shipped dispatched despatched fulfilled geliefert gelieferte livre livree entregado entregada servida "
    "consegnata consegnato entregue geleverd levererat levererad toimitettu dostarczone"
)
_CODE = "id code no nr number num name nummer ref reference key"
_WEIGHT = "kg kgs t mt tonne tonnes tonnen ton tons lb lbs"
_AMOUNT = f"{QUANTITY} {_WEIGHT} {ORDER} units pcs pieces in su metric short"
_WHEN = "date dt week datum fecha data by"
_PLANNED = "requested request req required promised promise confirmed scheduled expected need needed commitment"

_OTHER_NAMES = {
    "product": ("sku", "item", "material", "article", "part"),
    "customer": ("client", "cust", "account"),
    "machine": ("pm", "paper machine", "resource"),
    "mill": ("plant", "site"),
    "grade": ("quality", "paper grade"),
    "vehicle": ("vehicle type", "mode", "transport mode", "equipment"),
    "channel": ("type", "customer type", "mts/mto", "mto/mts"),
}


def id_column(name: str) -> Column:
    """Also as `SKU`, `Product ID`, `Item no.` and so on."""
    stems = (name, *_OTHER_NAMES.get(name, ()))
    aliases = tuple(stem + ending for stem in stems for ending in ("", "id", "code", "no", "nr", "number", "name"))
    column = Column(name, ID, aliases=aliases[1:])
    if name == "product":
        names = (
            "product sku item part material article artikel produkt produit producto articulo artigo tuote matnr "
            "materialnummer materialnr artikelnummer artikelnr"
        )
        usual = (phrase(names, also=f"{_CODE} {ORDER} ordered variant internal inventory 2nd"),)
        return column._replace(
            usual=usual, worse=(phrase("no nr"), phrase("internal", "reference")), listed_in="products"
        )
    if name == "customer":
        party = f"{_CODE} {ORDER} customer party pt account location site address"
        names = (
            "customer client kunde kunden kundennummer kundennr debitor auftraggeber kunnr cliente klant kund asiakas"
        )
        return column._replace(
            better=(
                phrase("ship deliver", "to", also=party),
                phrase("shipto consignee warenempfanger warenempfaenger kunwe lieferadresse", also=party),
                phrase("delivery shipping", "address customer partner", also=party),
            ),
            usual=(
                phrase(f"{names} soldto partner entity", also=party),
                phrase("sold sell", "to", also=party),
                phrase("verk", "an", also=f"{party} deb"),
            ),
            worse=(phrase("bill", "to", also=party), phrase("billto payer", also=party), phrase("name")),
            listed_in="customers",
        )
    return column


WEEKS = ("week", "wk", "kw", "cw", "week no", "week number", "calendar week", "iso week", "woche", "kalenderwoche")
DATES = (
    "date",
    "due",
    "due date",
    "delivery date",
    "delivery week",
    "ship date",
    "week start",
    "week starting",
    "datum",
)
PERIOD_COLUMN = Column("period", PERIOD, aliases=(*WEEKS, *DATES, "bucket"), worse=(phrase("month monat mois"),))
DUE = PERIOD_COLUMN._replace(
    better=(
        phrase(
            "delivery deliv del dlv deliver ship shipment shipping dispatch despatch receipt livraison "
            "entrega consegna",
            _WHEN,
            also=f"{_PLANNED} {ORDER} planned estimated first customer due prevue souhaitee",
        ),
        phrase("warenausg liefer", "datum termin"),
        phrase(_PLANNED, _WHEN, also=f"{ORDER} customer"),
        phrase("requested required promised", "delivery shipment", also=f"{ORDER} customer"),
        phrase(
            "lieferdatum liefertermin lieferwoche lieferdat wunschtermin wunschlieferdatum wunschliefertermin "
            "versanddatum warenausgangsdatum edatu vdatu leverdatum leveransdatum toimituspaiva",
            also=f"{ORDER} geplantes gewunschtes bestatigtes bestatigter zugesagtes",
        ),
    )
)
ARRIVAL = PERIOD_COLUMN._replace(
    aliases=tuple(alias for alias in PERIOD_COLUMN.aliases if alias != "ship date"),
    better=(phrase("arrival delivery receipt", _WHEN, also=f"{_PLANNED} planned estimated"), phrase("eta arrival")),
)
YEAR = Column("year", REMARK, optional=True, aliases=("yr", "iso year", "calendar year", "jahr", "annee"))

ROLLS = Column(
    "quantity",
    ROLL_COUNT,
    aliases=("demand", "forecast", "orders", "sales orders", "ordered", "product uom qty", "units"),
    usual=(
        phrase(QUANTITY, also=f"{ORDER} ordered original requested forecast demand in bestellte commandee pedida"),
        phrase("product", "uom", "qty", also=ORDER),
        phrase("auftragsmenge bestellmenge kwmeng", also=f"{ORDER} kumulierte"),
    ),
    worse=(
        phrase(_WEIGHT, also=f"{_AMOUNT} ordered forecast demand auftragsmenge bestellmenge"),
        phrase(_WEIGHT, "weight", "order ordered", also="net in"),
    ),
)
UNIT = Column(
    "unit",
    REMARK,
    optional=True,
    aliases=("uom", "su", "einheitencode"),
    better=(
        phrase("sales order", "unit uom", also=f"{ORDER} measure symbol code quantity"),
        phrase("vrkme vme verkaufsmengeneinheit"),
    ),
    usual=(
        phrase(
            "unit units uom um einheit mengeneinheit me unite unidad enhet",
            also=f"{ORDER} measure mesure medida code name qty quantity product",
        ),
        phrase("u", "m"),
    ),
)
_AMOUNT_KIND = ROLL_COUNT._replace(expected="a whole number", least=-MAX_ROLLS)
LINE_COLUMNS = (
    Column(
        "open_quantity",
        _AMOUNT_KIND,
        optional=True,
        aliases=("to deliver",),
        better=(phrase(OPEN, also=f"{_AMOUNT} deliver delivery to a livrer auftragsmenge liefermenge"),),
        usual=(
            phrase(QUANTITY, "to", "deliver delivered", also=f"{_AMOUNT} be still yet"),
            phrase(QUANTITY, "due"),
            phrase("zu", "liefern", also="noch menge"),
            phrase("not", DELIVERED, also=f"{_AMOUNT} yet"),
        ),
    ),
    Column(
        "delivered_quantity",
        ROLL_COUNT,
        optional=True,
        usual=(phrase(DELIVERED, also=f"{_AMOUNT} already received total bereits reeds"),),
    ),
    Column("deducted_quantity", ROLL_COUNT, optional=True),
    UNIT,
    Column(
        "order",
        REMARK,
        optional=True,
        aliases=("po", "po id", "po code", "po no", "po nr", "po number", "po name"),
        weak_aliases=("name", "id", "number"),
        better=(
            phrase("order so document doc salesid tranid commande pedido", also=f"{_CODE} sales"),
            phrase(
                "auftrag auftragsnummer auftragsnr verkaufsbeleg vertriebsbeleg belegnummer vbeln",
                also=f"{_CODE} vbak vbap",
            ),
        ),
    ),
    Column(
        "line",
        REMARK,
        optional=True,
        better=(phrase("line position pos posnr linenum positionsnummer", also=f"{ORDER} id no nr number num item"),),
        usual=(phrase("item", also=ORDER),),
    ),
    Column("status", REMARK, optional=True),
    Column("type", REMARK, optional=True),
)
