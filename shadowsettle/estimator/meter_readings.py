"""What a day shows of each asset's energy, hour by hour."""

from collections.abc import Mapping

from shadowsettle.engine.column import MISSING, Column
from shadowsettle.engine.evaluation import Evaluation
from shadowsettle.engine.operations import divide, first_of, is_present, known, where
from shadowsettle.engine.time_operations import sum_of_intervals
from shadowsettle.estimator.grids import Grid
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.rules.scopes import ASSET
from shadowsettle.schemas.market_time import HOURS

NEEDED_FOR_METERS = (
    "RT_BLL_MTR", "METER_READING", "HAS_HOURLY_METER", "SUB_HOURLY_MTR", "GIVEN_RES_LP_VOL",
    "GIVEN_NXE", "RT_DSP_TARG_EN", "DA_SCHD", "HAS_DA_SCHD", "IS_READ", "IS_LOAD", "IS_DRR",
    "RT_TEL_VOL",
)  # fmt: skip
Readings = Mapping[str, Grid]
READING, IS_LATE, IS_READ, IS_LOAD = "reading", "is late", "is read", "is load"
TELEMETRY, SCHEDULE = "telemetry", "the day-ahead schedule"
BASES = ("the intervals that were read", "NXE", "the dispatch target", SCHEDULE)
"""What stands in for a late meter, the best first. Each is also the name of a grid."""


def readings_of(evaluation: Evaluation) -> Readings:
    def of(name: str) -> Column:
        return evaluation.column(CATALOG.determinants[name])

    def output(name: str) -> Column:
        return where(~of("IS_LOAD") & ~of("IS_DRR"), -_mean(of(name)), MISSING)

    rows = evaluation.layout.rows[ASSET]
    if not rows:
        return {}
    intervals = first_of(of("SUB_HOURLY_MTR"), of("GIVEN_RES_LP_VOL"))
    has_telemetry = sum_of_intervals(is_present(of("RT_TEL_VOL")) & ~is_present(intervals)) > 0
    by_telemetry = has_telemetry & ~of("HAS_HOURLY_METER")
    is_scheduled = known(of("DA_SCHD")) | (of("HAS_DA_SCHD") & ~of("IS_LOAD"))
    reading = first_of(of("METER_READING"), of("RT_BLL_MTR"))
    bases = (
        _mean(intervals),
        output("GIVEN_NXE"),
        output("RT_DSP_TARG_EN"),
        where(is_scheduled, of("DA_SCHD"), MISSING),
    )
    columns = {
        READING: where(of("IS_READ") & ~by_telemetry, reading, MISSING),
        TELEMETRY: where(by_telemetry, of("METER_READING"), MISSING),
        IS_LATE: ~is_present(of("RT_BLL_MTR")),
        IS_READ: of("IS_READ"),
        IS_LOAD: of("IS_LOAD"),
        **dict(zip(BASES, bases, strict=True)),
    }
    return {name: Grid(column.in_full(), HOURS, rows) for name, column in columns.items()}


def _mean(column: Column) -> Column:
    """Of the intervals that have a value."""
    count = sum_of_intervals(is_present(column))
    return divide(sum_of_intervals(first_of(column, 0)), count, if_zero=MISSING)
