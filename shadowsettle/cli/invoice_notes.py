"""Says on standard error what an invoice, an accrual or adjustments come to, and what they lack."""

from collections.abc import Iterable, Sequence
from datetime import date

from shadowsettle.cli.doubts import tell_reasons, with_spans
from shadowsettle.cli.invoice_options import WEEKDAYS
from shadowsettle.cli.report import QUALITY_STYLES, dollars
from shadowsettle.cli.terminal import say
from shadowsettle.reports.deltas import Delta, total
from shadowsettle.service.accruals import Accrual
from shadowsettle.service.adjustments import Adjustments
from shadowsettle.service.day_deltas import DayRun, Deltas
from shadowsettle.service.invoices import KINDS, Invoice
from shadowsettle.service.settled_days import LogDays, SettledDays

INVOICE_NAMES = {"market": "Market invoice", "fees": "Administration fees", None: "Both invoices"}
_HOW_TO_DATE = "Give the date of MISO's statement with --resettlement."
_MOST_SPANS = 6


def tell_of_invoice(invoice: Invoice, days: SettledDays, week_ends: str) -> None:
    if (weekday := WEEKDAYS[date.fromisoformat(invoice.ending).weekday()]) != week_ends:
        _warn(
            f"{invoice.ending} is a {weekday.title()}, and invoices end on a {week_ends.title()}. "
            "Check --ending, or set --week-ends."
        )
    if invoice.not_made:
        _lacks(f"these runs of the week have not been made: {_runs(invoice.not_made)}.")
        _tell_how_to_run(days)
    if invoice.before_source:
        runs = _runs(invoice.before_source)
        say(f"note: MISO's invoice may also hold runs of days before the source's first: {runs}.")
    if invoice.out_of_turn:
        _warn(
            "these runs came after a skipped one or out of order, so their deltas may not be "
            f"MISO's: {_runs(invoice.out_of_turn)}."
        )
    if invoice.undated:
        _warn(
            f"{_sum(invoice.undated)} of R runs is on no invoice, and stays in the accrual: "
            f"{_runs_of(invoice.undated)}. {_HOW_TO_DATE}"
        )
    _tell_of_gaps(invoice, days)
    for kind in KINDS:
        _tell_total(INVOICE_NAMES[kind], invoice, invoice.lines_of(kind))


def tell_of_accrual(accrual: Accrual, days: SettledDays) -> None:
    if accrual.not_made:
        _lacks(
            "these runs were due and have not been made, so the accrual holds what MISO may "
            f"have invoiced: {_runs(accrual.not_made)}."
        )
        _tell_how_to_run(days)
    if accrual.undated:
        say(f"note: the accrual holds R runs: {_runs(accrual.undated)}. {_HOW_TO_DATE}")
    _tell_of_gaps(accrual, days)
    _tell_total("Accrual", accrual, accrual.lines)


def tell_of_adjustments(adjustments: Adjustments, days: SettledDays) -> None:
    if first := adjustments.first_runs:
        say(
            f"note: some days had no run by the close. Their first runs, {_sum(first)} in all, "
            f"stand for what was accrued and are not listed: {_runs_of(first)}."
        )
    if undated := [each for each in adjustments.lines if not each.date]:
        _warn(f"these R runs are taken as after the close: {_runs_of(undated)}. {_HOW_TO_DATE}")
    _tell_of_gaps(adjustments, days)
    _tell_total("Adjustments", adjustments, adjustments.lines)


def _tell_of_gaps(found: Deltas, days: SettledDays) -> None:
    if found.absent_days:
        _lacks(f"the source holds nothing of {_days(found.absent_days)}.")
    if found.refused:
        _lacks(f"every total may lack what was refused: {found.refused}")
        if isinstance(days, LogDays):
            tell_reasons(found.refused.inputs)
    elif lacking := [each.day for each in found.lines if each.quality == "incomplete"]:
        _lacks(f"amounts of {_days(lacking)} lack inputs. `shadowsettle doctor` says which.")


def _tell_how_to_run(days: SettledDays) -> None:
    if isinstance(days, LogDays):
        say("`shadowsettle calendar --append` makes the runs that are due.")
    else:
        say("Files have a run only as a `run` event. Under `up`, MISO's statement makes one too.")


def _tell_total(name: str, found: Deltas, lines: Sequence[Delta]) -> None:
    quality, net = found.quality_of(lines), total(each.amount for each in lines)
    side = ", a charge" if net > 0 else ", a credit" if net < 0 else ""
    estimated = total(each.estimated for each in lines)
    part = f"; {dollars(estimated)} of it is not firm" if estimated else ""
    say(f"{name}: {dollars(net)}{side} ({quality}{part})", QUALITY_STYLES[quality])


def _lacks(text: str) -> None:
    say(f"incomplete: {text}", "yellow")


def _warn(text: str) -> None:
    say(f"warning: {text}", "yellow")


def _sum(lines: Iterable[Delta]) -> str:
    return dollars(total(each.amount for each in lines))


def _days(days: Iterable[str]) -> str:
    spans = with_spans(sorted(set(days)))
    more = f" and more up to {spans[-1][-10:]}" if len(spans) > _MOST_SPANS + 1 else ""
    return ", ".join(spans[:_MOST_SPANS] if more else spans) + more


def _runs(runs: Iterable[DayRun]) -> str:
    days_of: dict[str, list[str]] = {}
    for day, code in runs:
        days_of.setdefault(code, []).append(day)
    return "; ".join(f"{code} of {_days(days)}" for code, days in days_of.items())


def _runs_of(lines: Iterable[Delta]) -> str:
    return _runs((each.day, each.run) for each in lines)
