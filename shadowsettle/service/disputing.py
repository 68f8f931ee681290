"""Opens and updates disputes, and holds them against later statements."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from decimal import Decimal
from typing import NamedTuple

from shadowsettle.audit.disputes import Dispute, Disputes, dispute_named, duplicate_warnings
from shadowsettle.audit.reconciliation import Reconciliation
from shadowsettle.audit.refusals import Refusals
from shadowsettle.audit.repayments import disputed_charge, later_statement, total
from shadowsettle.audit.statement import Statement, StatementAmount, order_of_run
from shadowsettle.ledger.settlement import PROVISIONAL
from shadowsettle.publishing.disputes import DisputeLog
from shadowsettle.publishing.imports import Imports
from shadowsettle.rules.estimates.rates import BILLED
from shadowsettle.schemas.disputes import LaterStatement, Status
from shadowsettle.schemas.errors import BadInput, quoted
from shadowsettle.service.reconciling import NotOurs, compared
from shadowsettle.service.source import Source
from shadowsettle.state.log import Log


@dataclass(frozen=True)
class Changes:
    """What a user may set. None leaves a field as it is."""

    reference: str | None = None
    status: Status | None = None
    note: str | None = None
    amount: Decimal | None = None
    deadline: str | None = None
    by: str | None = None

    def __bool__(self) -> bool:
        return replace(self, by=None) != Changes()


class Saved(NamedTuple):
    dispute: Dispute
    warnings: Sequence[str]


class DisputeKeeper:
    """For one thread. Any number of them may write to a log at once."""

    def __init__(self, log: Log) -> None:
        self._log = DisputeLog(log)

    def read(self) -> Disputes:
        return self._log.read()

    def open(
        self,
        result: Reconciliation,
        changes: Changes,
        today: str,
        charges: Collection[str] = (),
        resource: str | None = None,
    ) -> Saved:
        """Over some charge types, or all that differ. Raises BadInput if one does not."""
        statement, differing = result.statement, [e for e in result.differences if e.difference]
        names = [each.charge for each in differing]
        if not names:
            problem = f"{statement.title} agrees with our {result.ours.run} in every day's total"
            lacking = " that we could calculate" * bool(result.not_calculated)
            raise BadInput("", f"there is nothing to dispute: {problem}{lacking}")
        if wrong := [name for name in charges if name not in names]:
            problem = f"{quoted(wrong[0])} does not differ; those that do are {' '.join(names)}"
            raise BadInput("charge", problem)
        chosen = [each for each in differing if each.charge in (charges or names)]
        lines = [disputed_charge(result, each) for each in chosen]
        causes = [cause for each in chosen for cause in each.causes]
        nodes = {e.place.get("node") for cause in causes for e in cause.evidence}
        is_of_one_node = len(nodes) == 1 and all(cause.evidence for cause in causes)
        fields: dict[str, object] = {
            "operating_day": statement.day,
            "ao": statement.ao,
            "run": statement.run,
            "our_run": result.ours.run,
            "resource": resource or (nodes.pop() if is_of_one_node else None),
            "charges": [each.model_dump(exclude_defaults=True) for each in lines],
            "amount": total(each.difference for each in lines),
            "deadline": result.deadline,
        }
        fields |= {name: value for name, value in asdict(changes).items() if value is not None}
        dispute = self._log.open(**fields)
        warnings = [*duplicate_warnings(dispute, self.read()), *_if_late(dispute, today)]
        for each in chosen:
            if each.left_out:
                warnings.append(
                    f"{each.charge} leaves out {each.left_out}, which we could not calculate"
                )
            if each.assumed:
                warnings.append(f"our {each.charge} rests on defaults for {' '.join(each.assumed)}")
        if result.refused:
            warnings.append(f"the amount may be wrong, as input was refused: {result.refused}")
        return Saved(dispute, warnings)

    def update(self, name: str, changes: Changes, today: str) -> Saved:
        """`name` is an id, its start, or MISO's reference."""
        before = dispute_named(self.read(), name)
        after = self._log.update(before, **asdict(changes))
        warnings: list[str] = []
        if before.status == "draft" and after.status in ("draft", "filed"):
            warnings += _if_late(after, today)
        if before.status == "withdrawn":
            warnings += duplicate_warnings(after, self.read())
        return Saved(after, warnings)

    def record_statement(
        self, result: Reconciliation, imports: Sequence[str] = (), only: str | None = None
    ) -> list[Dispute]:
        """Record what a statement shows of the disputes over earlier runs, and return those."""
        found = []
        for each in list(self.read()):
            is_about = only in (None, each.id) and each.is_followed_by(result.statement)
            if is_about and (later := later_statement(result, each.opened.charges, imports)):
                found.append(each if later in each.later_statements else self._record(each, later))
        return found

    def forget_statements(self, imports: Imports) -> None:
        """A statement that was retracted or edited no longer repays anything."""
        for dispute in list(self.read()):
            for later in dispute.later_statements:
                held = filter(None, map(imports.records.get, later.imports))
                if any(imports.status(each) in ("retracted", "replaced") for each in held):
                    self._record(dispute, LaterStatement(run=later.run, retracted=True))

    def _record(self, dispute: Dispute, later: LaterStatement) -> Dispute:
        return self._log.update(dispute, later_statement=later.model_dump(exclude_defaults=True))


def _if_late(dispute: Dispute, today: str) -> Iterator[str]:
    if dispute.deadline < today:
        yield f"the deadline was {dispute.deadline}, so MISO may refuse this dispute as late"


def with_our_run(
    source: Source, statement: Statement, refusals: Refusals, code: str | None = None
) -> Reconciliation:
    """With the run `code` or the statement's, and with all the facts so far if that is not made."""
    runs = source.runs_of(statement.day) if source.has_day(statement.day) else []
    if code not in (None, PROVISIONAL, *runs):
        raise BadInput("", f"{statement.day} has had no run {code}")
    code = code or statement.run
    try:
        result = compared(source, statement, code if code in (None, *runs) else PROVISIONAL)
    except NotOurs as reason:
        raise BadInput("", f"{statement.title} cannot be compared: {reason}") from None
    return replace(result, refused=refusals.bearing_on(statement.day))


def with_statements(
    disputes: Iterable[Dispute], source: Source, statements: Iterable[Statement], refusals: Refusals
) -> list[Dispute]:
    """The disputes as later statements leave them. Nothing is recorded."""
    found = list(disputes)
    for statement in statements:
        if numbers := [n for n, each in enumerate(found) if each.is_followed_by(statement)]:
            result = with_our_run(source, statement, refusals)
            for number in numbers:
                if later := later_statement(result, found[number].opened.charges):
                    found[number] = found[number].with_statement(later)
    return found


def with_published_statements(
    disputes: Iterable[Dispute], source: Source, imports: Imports, refusals: Refusals
) -> Iterator[Dispute]:
    """The same for statements that `publish` appended, of which the log keeps only some amounts.

    A dispute over another charge type is then incomplete.
    """
    standing = (
        e for e in imports.records.values() if not e.file and imports.status(e) == "standing"
    )
    published = {key for each in standing for key in each.statements}
    for dispute in disputes:
        known = max((order_of_run(each.run) for each in dispute.later_statements), default=0)
        runs = (run for day, run in published if day == dispute.day and run)
        run = max(runs, key=order_of_run, default=None)
        if not (run and dispute.is_before(run) and order_of_run(run) > known):
            yield dispute
            continue
        statement, later = _billed(source, dispute, run), None
        if statement.amounts:
            result = with_our_run(source, statement, refusals)
            later = later_statement(result, dispute.opened.charges)
        yield dispute.with_statement(later or LaterStatement(run=run))


def _billed(source: Source, dispute: Dispute, run: str) -> Statement:
    statement = Statement(dispute.day, run, dispute.opened.ao)
    if source.has_day(dispute.day):
        for slot, fact in source.snapshot(dispute.day, PROVISIONAL).statement_facts.items():
            is_of_it = slot.key == (statement.ao,) and fact.revision == order_of_run(run)
            if is_of_it and (name := slot.determinant.name) in BILLED:
                cents = int(Decimal(str(fact.value)).scaleb(2))
                statement.amounts[name, None] = StatementAmount(cents, fact.source)
    return statement
