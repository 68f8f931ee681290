"""Compares the statements in some files with the runs that they are about."""

from collections.abc import Iterable
from dataclasses import replace

from shadowsettle.audit.reconciliation import Reconciliation
from shadowsettle.audit.statement import order_of_run
from shadowsettle.ledger.settlement import PROVISIONAL
from shadowsettle.readers.items import Item
from shadowsettle.schemas.codec import rejection
from shadowsettle.schemas.errors import BadInput
from shadowsettle.service.intake import Intake
from shadowsettle.service.reconciling import NotOurs, compared, only_owner
from shadowsettle.service.settled_days import SettledDays
from shadowsettle.service.statement_files import read_statements


def all_compared(
    settled: SettledDays, items: Iterable[Item], intake: Intake
) -> list[Reconciliation]:
    """One whose run has not been made is compared with the provisional amounts."""

    def only_day() -> str:
        if len(settled.days) != 1:
            raise BadInput("statements", "a table needs a Day column, since there are several days")
        return settled.days[0]

    def owner() -> str:
        return only_owner(settled.source, only_day())

    statements, results = read_statements(items, intake, only_day, owner, False), []
    for each in sorted(statements, key=lambda each: (each.day, order_of_run(each.run))):
        is_made = each.run in (None, *(run.run for run in settled.runs(each.day)))
        try:
            result = compared(settled.source, each, each.run if is_made else PROVISIONAL)
        except NotOurs as reason:
            intake.say(f"warning: {each.title} is passed over: {reason}")
        except BadInput as error:
            intake.refuse(rejection(each.title, error, b""))
        else:
            results.append(replace(result, refused=settled.refusals.bearing_on(each.day)))
            for text in result.warnings:
                intake.say(f"warning: {text}")
    if not statements:
        raise BadInput("statements", "no statement was found; `refusals()` may say why")
    return results
