"""The titles that people and ERCOT give their columns, and the role that each stands for."""

import re

ZONES = ("north", "south", "west", "houston")
SCHEDULE_FIELDS = ("load_mw", "resource_mw", "mismatch_mw")
UNITS = ("mwh", "kwh", "mw", "kw")

# Each role's titles, as `cells.word` gives them. Where a file has several, the earliest here is used.
# Release 1 did not know those with a plus, which `release_1` needs in order to find what it stored.
_TITLES = {
    "day": "deliverydate operatingday operday operatingdate operdate oprdate usagedate deliveryday day date "
    "readdate flowdate +flowday +deliverydt +startdate +begindate +fromdate +firstday tradedate",
    "last_day": "+enddate +todate +stopdate +lastday",
    "hour": "hourending deliveryhour he hourend hrending deliveryhourending operhour operatinghour hour +hr",
    "quarter": "deliveryinterval +deliveryint quarter quarterhour",
    "interval": "intervalnumber interval settlementinterval intervalnum",
    "flag": "repeatedhourflag repeathourflag repeatedhour dstflag dst",
    "start": "intervalstart intervalstartlocal usagestarttime starttime start intervalbeginning "
    "hourbeginning intervalstartutc +startutc +starttimeutc +periodstart +hb",
    "end": "intervalend intervalendlocal usageendtime endtime end intervalending timeending intervaltime "
    "intervalendutc +endutc +endtimeutc +periodend",
    "time": "time timestamp datetime +timeutc +timestamputc +datetimeutc +localtime",
    "time_zone": "+timezone +tz +timezonename +utcoffset",
    "length": "+intervallength +intervalminutes +periodlength +duration +minutes +resolution +length",
    "stated": "pricecorrectiontime correctiontime revisiondate statedat",
    "location": "settlementpointname settlementpoint location settlementlocation loadzone zone node hub "
    "point +deliverypoint +resourcenode",
    "source": "source sourcelocation",
    "point_type": "settlementpointtype locationtype pointtype",
    "market": "market",
    "price": "settlementpointprice settlementpointprices spp rtspp daspp damspp price +rtprice +rtmprice "
    "+realtimeprice +daprice +damprice +dayaheadprice",
    "corrected": "sppcorrected correctedspp correctedprice settlementpointpricecorrected",
    "meter": "meter meterid metername meternumber esiid +meterno",
    "resource": "resourcecode resourcename resource",
    "generation": "intervalvalue",
    "qse": "qse qsename party participant participantname +qsecode",
    "kind": "kind consumptionsurplusgeneration consumptiongeneration field side direction awardtype +buysell "
    "+bs +resourcetype type",
    "quality": "quality estimatedactual actualestimated readquality",
    "status": "+status +dealstatus +tradestatus +awardstatus +readstatus",
    "unit": "unit units uom +unitofmeasure",
    "award": "award awardid +bidid +offerid",
    "sink": "sink sinklocation",
    "trade": "trade tradeid +tradeno +tradenumber",
    "id": "+dealid +deal +dealno +dealnumber +dealnum +ticket +ticketid +ticketno +transactionid +id",
    "buyer": "buyer buyerqse",
    "seller": "seller sellerqse",
    "counterparty": "+counterparty +cpty",
    "client": "+client +clientname +clientid",
    "determinant": "+determinant +billdeterminant +billingdeterminant",
    "tdsp": "+tdsp +tdspcode +tdspname",
    "run": "+run +rucid +rucrun",
    "loss_code": "+losscode +dlfcode",
    # Only the tables of premises have these.
    "premise": "+esi +premise +premiseid",
    "channel": "+channel",
    "stop": "+stop",
    "weather": "+weatherzone",
    "proxy_day": "+proxyday +proxydate",
    "rank": "+rank",
    "charge": "charge chargetype chargecode amountcode",
    "amount": "amount billed billedamount amountbilled",
    # Reports that share columns with the load by forecast zone, and must not be taken for it.
    "weather_zone": "coast farwest northc northcentral southc southcentral southern",
    "forecast": "systemtotal",
    **{zone: zone for zone in ZONES},
    **{field: field.replace("_", "") for field in SCHEDULE_FIELDS},
}
_UNITLESS = ("quantity", "qty", "volume", "usage", "value", "values")

ROLES = {
    title.lstrip("+"): (role, rank)
    for role, text in _TITLES.items()
    for rank, title in enumerate(text.split())
}
# Last in rank, so that a title with a unit is always preferred.
ROLES |= dict.fromkeys(_UNITLESS, ("quantity", 2 * len(ROLES)))
_ADDED = {*_UNITLESS, *(each[1:] for text in _TITLES.values() for each in text.split() if each[0] == "+")}
QUANTITY = re.compile(
    r"(?:usage|load|energy|value|read|reading|quantity|volume|consumption|generation|metered|awarded|award)?"
    r"(?:in)?(mwh|kwh|mw|kw)"
)
# Titles that say which way the energy went. Release 1 knew only `generation`.
GENERATED = re.compile(r"(?:net|metered|actual)?(?:gen|generation|output|production)(?:in)?(?:mwh|kwh|mw|kw)")
TRADED = re.compile(r"(?:da|dam)?(purchase|bought|sale|sold)[ds]?(?:in)?(?:mwh|kwh|mw|kw)")
# What `--column` offers. Any known title will do as well.
MEANINGS = (
    *("day", "hour", "interval", "quarter", "start", "end", "time_zone", "length", "stated_at", "qse"),
    *("location", "sink", "meter", "resource", "buyer", "seller", "counterparty", "id", "kind", "quality"),
    *("status", "market", "unit", "multiplier", *UNITS, "generation_mwh", "purchase_mw", "sale_mw", "price"),
    *("determinant", "run", "tdsp", "loss_code", "value", "charge", "amount"),
    *("first_day", "last_day", "month", "deal", "side", "block", "delivery", "index", "client", "right"),
    *("holder", "auction", "auction_ended", "factor", "input", "name", "reason", "type", "group", "rulebook"),
)


def role_of(name: str) -> tuple[str, int] | None:
    """The role of a title's `cells.word`, and its rank among that role's titles."""
    is_quantity = any(each.fullmatch(name) for each in (QUANTITY, GENERATED, TRADED))
    return ROLES.get(name) or (("quantity", 0) if is_quantity else None)


def is_added(name: str) -> bool:
    """Whether a known title is one that release 1 did not know."""
    return name in _ADDED or (name not in ROLES and not QUANTITY.fullmatch(name))
