"""D.26 and D.27: energy beyond a resource's tolerance band, and the net regulation adjustment."""

from functools import partial

from shadowsettle.engine.column import MISSING, Column
from shadowsettle.engine.determinants import POSITIVE, Unit, determinant, given_input
from shadowsettle.engine.operations import total
from shadowsettle.engine.time_operations import mean_of_intervals
from shadowsettle.rules import dates
from shadowsettle.rules.charges import nodal_charge
from shadowsettle.rules.positions import RESOURCES, position, step
from shadowsettle.rules.scopes import ASSET_HOUR, ASSET_INTERVAL

_volume = partial(position, per=ASSET_INTERVAL, section="D.26.1", bounds=POSITIVE)
_price = partial(given_input, per=ASSET_INTERVAL, unit=Unit.PRICE, section="D.26.1", absent=MISSING)

exe = _volume("EXE", "Output beyond the excessive-energy threshold, positive.", kinds=RESOURCES)
eew = _volume(
    "EEW",
    "Storage's withdrawal beyond its threshold, positive.",
    since=dates.STORAGE,
    kinds=("ESR",),
)
exp = _price("EXP", "Price of excessive energy: the lesser of the LMP and the offer.")
ewp = _price("EWP", "Price of excessive withdrawal: the greater of the LMP and the offer.")


@determinant(per=ASSET_HOUR, unit=Unit.USD, section="D.26.2", aliases=("RT_EXE_CPN",))
def rt_asm_exe_cpn(exe: Column, exp: Column, eew: Column, ewp: Column) -> Column:
    """A resource's amount."""
    return mean_of_intervals(total(-exe * exp, eew * ewp))


@step(per=ASSET_HOUR, unit=Unit.MWH)
def excessive_output(exe: Column, eew: Column) -> Column:
    """Excessive output less excessive withdrawal."""
    return mean_of_intervals(exe - eew)


RT_ASM_EXE = nodal_charge(
    "RT_ASM_EXE",
    "Excessive energy",
    section="D.26.3",
    amount="RT_ASM_EXE_CPN",
    volume="EXCESSIVE_OUTPUT",
)
RT_ASM_NRG = nodal_charge(
    "RT_ASM_NRG",
    "Net regulation adjustment",
    section="D.27.3",
    amount="NRGA",
    volume="NO_VOLUME",
    aliases=("RT_ASM_NRGA",),
)
