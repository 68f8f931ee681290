"""The five-minute stamps of MISO's workbooks, which do not say which end they mark."""

from contextlib import suppress
from datetime import datetime, time, timedelta

from shadowsettle.readers.choices import Edge, Unclear
from shadowsettle.readers.formats.grids import Row
from shadowsettle.readers.miso.report_dates import named_date
from shadowsettle.readers.miso.report_tables import ReportTable
from shadowsettle.schemas.errors import BadInput, quoted
from shadowsettle.schemas.market_time import EST, checked_day, interval_ending

TIME = "Time (EST)"
_STEP = timedelta(minutes=5)


class IntervalStamps:
    def __init__(self, table: ReportTable) -> None:
        """Raises Unclear if neither the file nor the user says which end the stamps mark."""
        self._table, self._dates, self._place = table, table.dates(TIME), table.place(TIME)
        self._times: dict[str, tuple[str, int, int]] = {}
        moments = []
        for cell in {row.at(self._place) for row in table.rows}:
            with suppress(BadInput):
                moments.append(self._moment(cell))
        self._edge, reason = self._decided(moments) if moments else ("end", "")
        self.remark = f"each stamp is read as its interval's {self._edge}, {reason}" * bool(reason)

    def time_of(self, row: Row) -> tuple[str, int, int]:
        """The day, hour ending and interval."""
        if (cell := row.at(self._place)) not in self._times:
            end = self._moment(cell) + _STEP * (self._edge == "start")
            try:
                found = interval_ending(end)
                checked_day(found[0])
            except ValueError as error:
                raise BadInput(TIME, f"{quoted(cell)}: {error}") from None
            self._times[cell] = found
        return self._times[cell]

    def _moment(self, cell: str) -> datetime:
        day, clock = self._dates.stamp(TIME, cell)
        checked = min(day, datetime(9998, 12, 30).date())
        midnight = datetime.combine(checked, time(), (clock and clock.zone) or EST)
        return (midnight + (clock.since_midnight if clock else timedelta())).astimezone(EST)

    def _decided(self, moments: list[datetime]) -> tuple[Edge, str]:
        first, last = min(moments), max(moments)
        if first.time() == time(0, 5) and last.time() == time():
            return "end", "since they run from 00:05 to midnight"
        if choice := self._table.choices.weekly_stamps:
            return choice, "as --weekly-stamps says"
        # Ends that are cut off at midnight run so too, but would not fill the days reported.
        if first.time() == time() and last.time() == time(23, 55) and self._is_reported(first):
            return "start", "since they run from 00:00 to 23:55 of the days reported"
        raise Unclear(
            TIME,
            "the report does not show which end of its interval a stamp marks; give "
            "--weekly-stamps start or end, with MISO's hourly report to have that checked",
        )

    def _is_reported(self, first: datetime) -> bool:
        """The name or a title gives the first day."""
        day, named = first.date().isoformat(), named_date(self._table.grid)
        return day in (named, f"{named}-01", *self._table.days_in_titles())
