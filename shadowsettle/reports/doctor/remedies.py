"""Each input in plain words, with the report, column or command that supplies it.

Inputs that one thing supplies share a remedy, and so a line of `doctor`.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass

from shadowsettle.engine.determinants import Determinant, Unit
from shadowsettle.engine.grains import Scope, Step
from shadowsettle.readers.miso.public_reports import BY_NAME, PublicReport, reports_supplying
from shadowsettle.reports.doctor import due_times
from shadowsettle.reports.doctor.due_times import Due
from shadowsettle.reports.doctor.gaps import Kind
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.rules.privacy import is_private
from shadowsettle.schemas.market_time import DAY_PATTERN

_MOST_MEANINGS = 3
_HEADINGS = {"ao": "AO", "lba": "LBA"}
_FETCH = "`shadowsettle up DIR --fetch` downloads it."


@dataclass(frozen=True)
class Remedy:
    what: str
    action: str
    """Either text may hold `{columns}`, the inputs' names, and `{meanings}`."""
    due: Due
    columns: tuple[str, ...] = ()
    """They are always named, since the rules ask for some only once the others are there."""

    def worded(self, inputs: Collection[str]) -> tuple[str, str]:
        names = sorted({*inputs, *self.columns})
        known = (CATALOG.determinants[name] for name in names if name in CATALOG.determinants)
        meanings = list(dict.fromkeys(map(_meaning, known)))
        more = len(meanings) - _MOST_MEANINGS
        words = {
            "columns": f"the column{'s' * (len(names) > 1)} {listed(names)}",
            "meanings": "; ".join([*meanings[:_MOST_MEANINGS], *[f"and {more} more"] * (more > 0)]),
        }
        return self.what.format(**words), self.action.format(**words)


def listed(names: Collection[str]) -> str:
    *others, last = names or [""]
    return f"{', '.join(others)} and {last}" if others else last


def _meaning(each: Determinant) -> str:
    text = each.summary.partition(". ")[0].removesuffix(".")
    return text[:1].lower() + text[1:] if text[1:2].islower() or text[1:2] == " " else text


def _file(name: str) -> str:
    return BY_NAME[name].shown_name


ZONE = Remedy(
    "The reserve zone of your nodes",
    f"Add a Zone column to your nodes. MISO's report {_file('cpnode_reszone')} lists each zone.",
    due_times.at_once,
)
LBA = Remedy(
    "The local balancing authority of your loads",
    "Add an LBA column to your nodes.",
    due_times.at_once,
)
REGION = Remedy(
    "The region of your nodes and rights",
    "Add a Region column, Midwest or South, to your nodes and to any ARR in your contracts.",
    due_times.at_once,
)
RIGHTS = Remedy(
    "The terms of your rights: {meanings}",
    "Fill in MW, From, To, Auction and Cost for each FTR in your contracts, and Stage and Price "
    "for each ARR. Or add {columns} to a table with Day and Contract.",
    due_times.at_once,
)
METERS = Remedy(
    "Meter readings",
    "Add them to a table with the columns Day, HE, Node and RT_ACT_MTR, in MWh: positive for "
    "load, negative for output, and 0 for an hour in which the asset was idle.",
    due_times.after_the_hour,
)
FIVE_MINUTE_METERS = Remedy(
    "Five-minute meter readings, without which each hour's energy is spread over its intervals",
    "Add them to a table with the columns Day, HE, Interval, Node and RT_ACT_MTR, in average MW.",
    due_times.after_the_hour,
)
SCHEDULES = Remedy(
    "Your day-ahead awards: {meanings}",
    "Add {columns} to a table with Day, HE and Node, from your day-ahead market results.",
    due_times.after_day_ahead_market,
)
LIMITS = Remedy(
    "The operating limits of your resources",
    "Add {columns} to a table with Day, HE and Node, in MW. They are the limits that you offered "
    "and those that MISO dispatched within. HE may be `all`.",
    due_times.after_the_hour,
    ("NDL_ECON_MAX", "NDL_ECON_MIN", "RT_MAX_DSP", "RT_MIN_DSP"),
)
STORAGE_STATUS = Remedy(
    "The commitment status of your storage",
    "Add {columns} to a table with Day, HE and Node. Each takes a word such as CHARGE, DISCHARGE "
    "or CONTINUOUS.",
    due_times.after_the_hour,
    ("DA_CMT_ST", "NDL_CMT_ST", "RT_CMT_ST"),
)
FOLLOWING_DISPATCH = Remedy(
    "Whether your resources followed dispatch",
    "Add MISO's setpoints as the column GEN_SP of a table with Day, HE, Interval and Node, or add "
    "MISO's statement. If there was no excessive or deficient energy, give {columns} as 0.",
    due_times.after_the_hour,
)
OFFERS = Remedy(
    "Your offers and bids: {meanings}",
    "Add a table of offers with the columns Day, HE, Node, Market and Product, and the curve or "
    "the parameter. With From in place of Day, an offer holds until it is replaced.",
    due_times.after_day_ahead_market,
)
REAL_TIME_PRICES = Remedy(
    "Real-time energy prices",
    f"Add MISO's report {_file('rt_lmp_final')}, or until that is out {_file('rt_lmp_prelim')}. "
    "`shadowsettle up DIR --fetch` downloads them, and `shadowsettle feed` follows today's. A "
    "node's name must be spelt as MISO spells it.",
    due_times.after_the_hour,
)
STATEMENT = Remedy(
    "MISO's market-wide totals, rates and shares",
    "Add MISO's statements for these days, as the zip or the XML files. Or type the figures into "
    "a table with the columns Day, HE, Determinant and Value; `doctor --inputs` names them. "
    "Until then, an earlier day's statement or a rate of your own, such as a column "
    "RT_RNU_PER_MWH, gives an estimate.",
    due_times.with_first_statement,
)
NOT_ON_THE_STATEMENT = Remedy(
    "Market-wide figures that the statements in your book do not give",
    "Check that the day-ahead, real-time and FTR statements are all there, and that your nodes "
    "have the Zone and LBA that they name. Or add {columns} to a table with Day and HE.",
    due_times.at_once,
)
EARLIER_DAYS = Remedy(
    "Earlier days of the month or the year, which its last day adds up",
    "Add those days' files and settle them with `shadowsettle run` or `settle --run`. Or add "
    "MISO's statement for the last day, which has the period's totals.",
    due_times.with_first_statement,
)
NEIGHBOURING_DAY = Remedy(
    "Figures from the day before or the day after",
    "Add that day's files: dispatch is followed across midnight.",
    due_times.after_the_hour,
)
OUR_STEP = Remedy(
    "An input of one of our own steps ({columns})",
    "Run `shadowsettle explain` on the amount, which shows the facts that the step reads.",
    due_times.after_the_hour,
)

_BY_PATTERN = {
    r"PCT_CPN_IN_ZN": ZONE,
    r"LBA": LBA,
    r"REGION|PCT_INT_IN_\w+|SRC_PA|SNK_PA": REGION,
    r"\w+_OF_FTR|AO_FTR_PRF|ARR_(\w+_MW|PRC|DUR)(?<!RLS_MW)(?<!RLS_LTTR_MW)": RIGHTS,
    r"RT_(ACT|ALT|BLL|QTR)_MTR|RT_TEL_VOL|RES_LP_VOL|NXE": METERS,
    r"DA_SCHD|DA_(SET_)?(REG|SPIN|SUPP|STR|URC|DRC)_VOL|DA_RSG_ELIGIBILITY": SCHEDULES,
    r"(NDL|AC|RT|DA)_ECON_M(AX|IN)|RT_M(AX|IN)_DSP": LIMITS,
    r"(NDL|DA|RT)_CMT_ST": STORAGE_STATUS,
    r"EXE|DFE|EEW|DEW|FFDF_HRLY": FOLLOWING_DISPATCH,
    r"(DA|RT)_(RAMP_RATE\w*|STARTUP_\w+|HOT_TO_\w+|NO_LOAD|SHUTDOWN|CURTAILMENT|MILEAGE)": OFFERS,
    r"(DA|RT)_(COMMIT_STATUS|ENERGY_STATUS|DIR|OFFLINE_RESPONSE_MAX)|DA_FIXED_DEMAND": OFFERS,
    r"\w+_OF_(DAY_BEFORE|NEXT_DAY)": NEIGHBOURING_DAY,
    DAY_PATTERN: EARLIER_DAYS,
}
_OF_REPORTS = {
    "rates": "MISO's administration fee rates",
    "ms_rsg_srw": "MISO's rates for deviations from schedule",
    "ccf_co": "How much your nodes' deviations load each constraint",
    "da_expost_lmp": "Day-ahead energy prices",
    "rt_lmp_final": "Final real-time energy prices, for which preliminary ones stand in",
    "5MIN_LMP": "Final five-minute energy prices, for which hourly or preliminary ones stand in",
}
_WHEN_ISSUED = {
    "day": due_times.with_final_prices,
    "issue": due_times.with_weekly_prices,
    "month": due_times.with_monthly_prices,
}
_WITHOUT_THE_REPORT = {
    "rates": " Or type the rates into a table with From and {columns}.",
    "ccf_co": " If no constraint was active, give CCF as 0 for the day, with no node.",
    "ms_rsg_srw": " MISO's statement has them too.",
    "da_expost_lmp": " If it is there, check that your nodes are spelt as MISO spells them.",
}


def remedy_for(name: str, kind: Kind = "missing", is_by_interval: bool = False) -> Remedy:
    """`kind` says what became of the amount without the input."""
    each = CATALOG.determinants.get(name)
    if kind == "estimated" and name == "RES_LP_VOL":
        return FIVE_MINUTE_METERS
    found = next((one for text, one in _BY_PATTERN.items() if re.fullmatch(text, name)), None)
    if each and kind == "estimated" and (found is FOLLOWING_DISPATCH or name == "NXE"):
        return _in_a_table(each, is_our_estimate=True)
    if found or not each:
        return found or OUR_STEP
    if each.unit == Unit.CURVE:
        return OFFERS
    if reports := reports_supplying(re.sub("^EX_ANTE_", "RT_", name).replace("_DEMAND_", "_")):
        if reports[0].name != "rt_lmp_final":
            return _of_report(reports[0], kind)
        final = BY_NAME["5MIN_LMP"] if is_by_interval else reports[0]
        return _of_report(final, kind) if kind == "estimated" else REAL_TIME_PRICES
    if each.internal:
        return OUR_STEP
    if not is_private(each.per.scope):
        return STATEMENT
    is_input = each.formula is None or each.absent is not None
    if not is_input and kind != "estimated":
        return STATEMENT
    return _in_a_table(each, is_our_estimate=kind == "estimated")


def _of_report(report: PublicReport, kind: Kind) -> Remedy:
    is_price = report.determinants[0].endswith(("_LMP_EN", "_MCP"))
    if report.name == "rates":
        due: Due = due_times.at_once
    elif not is_price:
        due = due_times.with_first_statement
    elif report.determinants[0].startswith("DA_"):
        due = due_times.after_day_ahead_market
    elif kind == "estimated":
        due = _WHEN_ISSUED[report.dated]
    else:
        due = due_times.days_later(1)
    action = f"Add MISO's report {report.shown_name}. {_FETCH}"
    action += _WITHOUT_THE_REPORT.get(report.name, "")
    if report.determinants[0].endswith("_MCP"):
        hourly = [e for e in reports_supplying(report.determinants[0])[1:] if not e.is_final]
        if hourly and report.is_final and kind != "estimated":
            action += f" Until it is out, {hourly[0].shown_name} gives an estimate."
        action += " A price by zone needs a Zone column in your nodes."
    return Remedy(_OF_REPORTS.get(report.name, report.title), action, due)


def _in_a_table(each: Determinant, is_our_estimate: bool) -> Remedy:
    table = f"a table with {_headings(each.per.scope, each.per.step)}"
    if is_our_estimate:
        return Remedy(
            "Figures that we estimate, or that are preliminary: {meanings}",
            f"Add MISO's final values as {{columns}} of {table}.",
            due_times.with_first_statement,
        )
    is_day_ahead = each.name.startswith("DA_")
    return Remedy(
        f"Your own {'day-ahead ' * is_day_ahead}figures: {{meanings}}",
        f"Add {{columns}} to {table}, with 0 where there was none. Or add MISO's statement.",
        due_times.after_day_ahead_market if is_day_ahead else due_times.after_the_hour,
    )


def _headings(scope: Scope, step: Step) -> str:
    places = (_HEADINGS.get(name, name.replace("_", " ").title()) for name in scope.coordinates)
    return listed([*("Day", "HE", "Interval")[: step + 1], *places])
