"""The headings of each kind of table, folded as `grids.folded` does, and the role of each."""

from shadowsettle.readers.formats.grids import folded
from shadowsettle.schemas.events import COORDINATES
from shadowsettle.schemas.offer_terms import CONDITIONS, NAMES
from shadowsettle.schemas.registrations import Contract, Node

REMARK = "remark"
"""A column that is known to settle nothing."""
MOST_PAIRS = 100


def _roles(**spellings: str) -> dict[str, str]:
    """Each role is a heading itself, and has the others that are listed."""
    return {
        folded(each): role.removesuffix("_")
        for role, listed in spellings.items()
        for each in (role, *listed.split(","))
        if each
    }


def _fields(model: type[Node | Contract]) -> dict[str, str]:
    names = (field.alias or name for name, field in model.model_fields.items())
    return {folded(name): name for name in names if name != "v"}


_NODE = (
    "cp node,cp node name,pnode,pnode name,node name,node id,location,location name,pricing node"
)
_ASSET = "asset,asset name,resource,resource name,generator,unit name"
_OWNER = "asset owner,asset owner name,owner,ao,ao name"
_CONTRACT = "contract name,contract id,transaction,transaction id,schedule name,schedule id,ftr id"
_COMMON = _roles(
    remark="remarks,note,notes,comment,comments,description,memo,unnamed: 0,index,row",
    revision="rev,version,revision number",
    type="",
)
_TERM = _roles(
    from_="from date,start,start date,effective,effective date,effective from,effective start,"
    "valid from,first day,begin,begin date",
    to="to date,end,end date,effective to,effective end,valid to,last day,through,thru,until,"
    "expiry,expiration date,termination date,stop date",
)
TIMES = _roles(
    day="date,operating day,operating date,op day,op date,market day,market date,mkt day,"
    "trade date,trading day,flow date,delivery date,schedule day,schedule date,meter date",
    hour="hr,market hour,operating hour",
    hour_ending="he,hour end,hr ending,hr end,hour ended",
    hour_beginning="hb,hour begin,hour starting,hour start",
    interval="int,interval number,interval no,interval num,five minute interval,5 min interval",
    quarter="qtr,quarter hour,15 min interval,15 minute interval",
    timestamp="time,date time,date and time,stamp,ts,interval time,reading time,read time",
    interval_start="start,start time,start date time,start timestamp,interval beginning,"
    "interval begin,interval starting,interval start time,period start,begin,begin time,"
    "date time beginning,time beginning",
    interval_end="end,end time,end date time,end timestamp,interval ending,interval end time,"
    "period end,period ending,date time ending,time ending",
    time_zone="tz",
) | dict.fromkeys(("LOCALTIME", "LOCALTIMESTAMP", "TIMELOCAL", "TIMESTAMPLOCAL"), "timestamp")
_SHARED = _COMMON | TIMES | _roles(
    node=f"{_NODE},{_ASSET}", ao=_OWNER, market="market type,mkt", value="",
    preliminary="prelim,estimated,is estimated",
)  # fmt: skip

FACTS = (
    {folded(name): name for name in COORDINATES}
    | _SHARED
    | _roles(
        contract=_CONTRACT,
        zone="reserve zone",
        pool="loss pool",
        constraint="constraint name",
        determinant="determinant name,determinant id,det,bill determinant,billing determinant,"
        "variable,measure,item,data type",
        value="val,values,quantity,qty,volume,amount,energy,rate",
        unit="units,uom,unit of measure",
        from_="from date,start date,effective,effective date,effective from,effective start,"
        "valid from,first day,begin date,term start",
        to="to date,end date,effective to,effective end,valid to,last day,through,thru,until,"
        "expiry,expiration date,stop date,term end",
        month="operating month,billing month,delivery month,effective month,year month,month year",
        year="",
        meter_id="meter number,meter no,meter num,meter name,meter serial,"
        "meter serial number,serial number,device id",
        account="account number,account no,account id,service point,service point id,premise,"
        "premise id,premise number,esi id,service id,service agreement id",
        direction="flow,flow direction,channel",
        status="quality,data quality,read quality,quality code,read type,reading type,read status",
        remark="location type,node type,total,grand total,subtotal,daily total,day total,sum,"
        "average,avg,cost,estimated cost,total cost,customer,customer name,customer id,"
        "account name,address,"
        "service address,rate class,rate code,rate schedule,tariff,time of use,tou,tou period,"
        "weekday,day of week,power factor,pf,kvar,kvarh,mvar,mvarh,kva,kvah,reactive kvarh,"
        "soc,state of charge,"
        "voltage,temperature,temp,temperature f,temp f,rt ex ante mec",
    )
)
BESIDE_A_READING = _roles(
    remark="net,net energy,net usage,demand,peak demand,max demand,duration,interval length"
)
"""Headings that settle nothing if another column holds a meter's energy."""
STATUSES = {
    **dict.fromkeys(("ACTUAL", "A", "ACT", "FINAL", "F", "VALID", "VALIDATED", "VERIFIED"), False),
    **dict.fromkeys(("GOOD", "OK", "MEASURED", "APPROVED", "CONFIRMED", "SETTLED"), False),
    **dict.fromkeys(("PRELIMINARY", "PRELIM", "P", "PROVISIONAL", "ESTIMATED", "E", "EST"), True),
    "ESTIMATE": True,
}
"""Whether each word of a Status column makes its row preliminary."""
NODES = (
    _fields(Node)
    | _COMMON
    | _TERM
    | _roles(
        node=f"{_NODE},name,asset name,resource,resource name,unit name",
        kind="node kind,node type,cp node type,location type",
        owner=_OWNER,
        asset="asset type,asset kind,resource type,technology",
        lba="local balancing authority,balancing authority",
        zone="reserve zone",
        pool="loss pool",
        aggregate="aggregate node",
        host="host load",
        bus="common bus",
        residual="residual load",
    )
)
CONTRACTS = (
    _fields(Contract)
    | _COMMON
    | _TERM
    | _roles(
        contract=f"{_CONTRACT},name",
        kind="contract kind,contract type,transaction type,schedule type",
        seller="seller name,seller ao",
        buyer="buyer name,buyer ao,holder",
        source="source node,source cp node",
        sink="sink node,sink cp node",
        delivery="delivery node,delivery point",
        peak="peak type",
    )
)
_OF_AN_ASSET = (
    {heading: role for heading, role in _COMMON.items() if role != "type"}
    | _TERM
    | _roles(node=f"{_NODE},{_ASSET},plant,unit")
)
SHARES = _OF_AN_ASSET | _roles(
    joint_owner="joint owner name,owner,owner name,co-owner,partner,participant",
    share="shares,ownership,ownership share,owner share,fraction,percent,percentage,pct,"
    "ownership percentage,share pct,ownership pct",
)
COSTS = (
    _OF_AN_ASSET
    | {heading: role for heading, role in TIMES.items() if role.startswith(("day", "hour"))}
    | _roles(
        month="operating month",
        per_mwh="cost,cost per mwh,variable cost,production cost,fuel cost,marginal cost,"
        "energy cost,running cost",
        per_hour="cost per hour,hourly cost,no load,no load cost",
        per_start="cost per start,start cost,startup,startup cost",
    )
)

OFFER_TERMS = {folded(name): name for name in NAMES} | {
    folded(spelling): name
    for name, spellings in {
        "ECON_MAX": ("eco max", "economic max", "economic maximum"),
        "ECON_MIN": ("eco min", "economic min", "economic minimum"),
        "EMER_MAX": ("emergency max", "emergency maximum"),
        "EMER_MIN": ("emergency min", "emergency minimum"),
        "NO_LOAD": ("no load cost",),
        **{
            f"STARTUP_{each}": (f"{each} startup", f"{each} startup cost", f"startup cost {each}")
            for each in CONDITIONS
        },
    }.items()
    for spelling in spellings
}
PAIRS = {
    f"{word.upper()}{number}": f"{word} {number}"
    for word in ("mw", "price")
    for number in range(1, MOST_PAIRS + 1)
}
OFFERS = (
    _TERM
    | _SHARED
    | PAIRS
    | OFFER_TERMS
    | _roles(
        product="",
        shape="curve type,curve shape",
        curve="",
        source="",
        segment="seg,block,point,step,pair",
        mw="quantity,offer mw,bid mw",
        price="offer price,bid price",
        parameter="parameter name",
    )
)

CODES = {
    "kind": {"PHYSICAL": "PHYS", "PSEUDOTIE": "PSEUDO"},
    "peak": {"ON": "on", "OFF": "off", "ONPEAK": "on", "PEAK": "on", "OFFPEAK": "off"},
    "region": {"MDW": "MDW", "SO": "SO", "MIDWEST": "MDW", "SOUTH": "SO"},
}  # fmt: skip
"""Other words for a field's values."""
