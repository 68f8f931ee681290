"""C.7 and C.8: every FTR is made up to its target, and all holders bear the cost of that."""

from functools import partial

from shadowsettle.engine.column import Column
from shadowsettle.engine.determinants import Charge, Determinant, Unit, determinant
from shadowsettle.engine.operations import divide, is_present, total, where, whole
from shadowsettle.engine.time_operations import sum_of_hours
from shadowsettle.rules.market import over_market
from shadowsettle.rules.other_days import (
    LAST_HOURS,
    LAST_RUN,
    MONTH,
    YEAR,
    from_book,
    market_total_over,
    sum_over,
)
from shadowsettle.rules.positions import dollars, step
from shadowsettle.rules.scopes import AO, AO_DAY, AO_HOUR, MARKET_DAY

_hourly = partial(determinant, per=AO_HOUR, unit=Unit.USD, rounded=True)
_daily = partial(determinant, per=AO_DAY, unit=Unit.USD, rounded=True)
_carried = partial(step, unit=Unit.USD, carried=True)

last_run = (
    from_book(LAST_RUN, "FTR_GUL", Unit.USD, AO),
    from_book(LAST_HOURS, "FTR_FFG", Unit.USD, AO),
)
no_uplift = dollars("NO_UPLIFT", "Zero.", per=AO_DAY, section="", internal=True)


@_hourly(section="C.7.2")
def ftr_ffg_hr(
    ao_ftr_targ_cr: Column,
    ftr_ptp_obl_charge: Column,
    ftr_hr_alc_hr: Column,
    ftr_hr_alc_fct: Column,
) -> Column:
    """What the hour's allocation lacks of its target. Without the factor, that is not known."""
    allocated = where(is_present(ftr_hr_alc_fct), ftr_hr_alc_hr, whole(ftr_hr_alc_hr))
    return ao_ftr_targ_cr + ftr_ptp_obl_charge - allocated


@_daily(section="C.7.2")
def ftr_ffg_mn(ftr_mn_alc: Column) -> Column:
    """The guarantee is given back as the month pays the shortfall."""
    return -ftr_mn_alc


@_daily(section="C.7.2")
def ftr_ffg_yr(ftr_yr_alc: Column) -> Column:
    """The guarantee is given back as the year pays the shortfall."""
    return -ftr_yr_alc


@_daily(section="C.7.3")
def ftr_ffg(ftr_ffg_hr: Column, ftr_ffg_mn: Column, ftr_ffg_yr: Column) -> Column:
    """The day's amount."""
    return total(sum_of_hours(ftr_ffg_hr), ftr_ffg_mn, ftr_ffg_yr)


@_hourly(section="C.8.2")
def ftr_gul_hr(ftr_ffg_hr: Column, ftr_mn_alc_fl: Column, ftr_yr_alc_fl: Column) -> Column:
    """The owner's own guarantee. On a run that allocates, the true-up holds it instead."""
    return where(ftr_mn_alc_fl + ftr_yr_alc_fl > 0, 0, -ftr_ffg_hr)


@_carried(per=AO_DAY)
def day_targ_cr(ao_ftr_targ_cr: Column) -> Column:
    """The owner's target credits for the day."""
    return sum_of_hours(ao_ftr_targ_cr)


@_carried(per=MARKET_DAY)
def day_ffg(whole_market: Column, ftr_ffg: Column) -> Column:
    """All owners' guarantees for the day."""
    return whole_market * over_market(ftr_ffg)


def _true_up(target: Column, all_targets: Column, guarantees: Column, paid: Column) -> Column:
    return -divide(target, all_targets, if_zero=0) * guarantees - paid


@_daily(section="C.8.2")
def ftr_gul_mn(
    ftr_mn_alc_fl: Column,
    ao_ftr_m_targ_cr: Column,
    miso_ftr_m_targ_cr: Column,
    miso_ftr_ffg_m: Column,
    ao_ftr_gul_m_pvs: Column,
    is_standard_run: Column,
    ftr_gul_of_last_run: Column,
    ftr_ffg_of_last_hours: Column,
) -> Column:
    """The owner's share of the month's guarantees, less what it has paid.

    An R run keeps the true-ups of the run before, which are its uplift beyond the hours' own.
    """
    true_up = _true_up(ao_ftr_m_targ_cr, miso_ftr_m_targ_cr, miso_ftr_ffg_m, ao_ftr_gul_m_pvs)
    standing = ~is_standard_run * (ftr_gul_of_last_run + ftr_ffg_of_last_hours)
    return where(ftr_mn_alc_fl, true_up, standing)


@_daily(section="C.8.2")
def ftr_gul_yr(
    ftr_yr_alc_fl: Column,
    ao_ftr_y_targ_cr: Column,
    miso_ftr_y_targ_cr: Column,
    miso_ftr_ffg_y: Column,
    ao_ftr_gul_y_pvs: Column,
) -> Column:
    """The owner's share of the year's guarantees, less what it has paid."""
    true_up = _true_up(ao_ftr_y_targ_cr, miso_ftr_y_targ_cr, miso_ftr_ffg_y, ao_ftr_gul_y_pvs)
    return where(ftr_yr_alc_fl, true_up)


@_daily(section="C.8.3", carried=True)
def ftr_gul(ftr_gul_hr: Column, ftr_gul_mn: Column, ftr_gul_yr: Column) -> Column:
    """The day's amount."""
    return total(sum_of_hours(ftr_gul_hr), ftr_gul_mn, ftr_gul_yr)


def _sums(period: str, x: str, paid_today: str, paid: str) -> tuple[Determinant, ...]:
    span, summed = period.lower(), partial(sum_over, period, section="C.8.2")
    target = f"AO_FTR_{x}_TARG_CR"
    return (
        *summed(
            target,
            f"The owner's target credits for the {span}.",
            of=day_targ_cr,
            concerns="HOLDS_FTR",
        ),
        *summed(f"AO_FTR_GUL_{x}_PVS", paid, of=ftr_gul, concerns="HOLDS_FTR", today=paid_today),
        *summed(f"MISO_FTR_FFG_{x}", f"All guarantees for the {span}, negative.", of=day_ffg),
        market_total_over(
            period,
            f"MISO_FTR_{x}_TARG_CR",
            f"All owners' target credits for the {span}.",
            of=target,
            unit=Unit.USD,
            section="C.8.2",
        ),
    )


of_month = _sums(MONTH, "M", "NO_UPLIFT", "The owner's uplift on the month's earlier days.")
of_year = _sums(
    YEAR,
    "Y",
    "FTR_GUL_MN",
    "The owner's uplift on the year's earlier days, and December's true-up.",
)
FTR_FFG = Charge("FTR full funding guarantee", ftr_ffg, ftr_ffg_hr)
FTR_GUL = Charge("FTR guarantee uplift", ftr_gul, ftr_gul_hr)
