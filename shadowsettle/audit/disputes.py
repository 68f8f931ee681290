"""Disputes as their records leave them, and the deadlines that are near."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from shadowsettle.audit.repayments import Repayment, repayment_of, total
from shadowsettle.audit.statement import Statement, order_of_run
from shadowsettle.schemas.disputes import (
    DisputeOpened,
    DisputeRecord,
    DisputeUpdate,
    LaterStatement,
    Status,
)
from shadowsettle.schemas.errors import BadInput, quoted
from shadowsettle.schemas.fields import RUN_PATTERN

NOT_DISPUTED = "not disputed"
_SHORTEST_PREFIX = 4


@dataclass(frozen=True)
class Dispute:
    opened: DisputeOpened
    updates: Sequence[DisputeUpdate] = ()
    """The oldest first."""
    unrecorded: Sequence[LaterStatement] = ()
    """Later statements that were compared only for this listing."""

    @property
    def id(self) -> str:
        return self.opened.dispute

    @property
    def day(self) -> str:
        return self.opened.operating_day

    @property
    def title(self) -> str:
        about = " ".join(filter(None, [self.day, self.opened.run, self.opened.ao]))
        return f"{self.id} ({about})"

    @property
    def history(self) -> list[DisputeRecord]:
        return [self.opened, *self.updates]

    @property
    def charges(self) -> list[str]:
        return [each.charge for each in self.opened.charges]

    @property
    def reference(self) -> str | None:
        return next((each.reference for each in reversed(self.history) if each.reference), None)

    @property
    def status(self) -> Status:
        """MISO's reference shows that a draft has been filed."""
        status: Status = "draft"
        for each in self.history:
            status = each.status or ("filed" if each.reference and status == "draft" else status)
        return status

    @property
    def amount(self) -> Decimal:
        return next(each.amount for each in reversed(self.history) if each.amount is not None)

    @property
    def deadline(self) -> str:
        return next(each.deadline for each in reversed(self.history) if each.deadline)

    @property
    def notes(self) -> list[str]:
        return [each.note for each in self.history if each.note]

    @property
    def later_statements(self) -> list[LaterStatement]:
        """In the order of their runs."""
        recorded = (each.later_statement for each in self.updates if each.later_statement)
        by_run = {each.run: each for each in (*recorded, *self.unrecorded)}
        found = (e for e in by_run.values() if not e.retracted and self.is_before(e.run))
        return sorted(found, key=lambda each: order_of_run(each.run))

    @property
    def repayment(self) -> Repayment | None:
        """None until a later statement has been compared."""
        later = self.later_statements
        return repayment_of(self.opened.charges, self.amount, later) if later else None

    def is_before(self, run: str | None) -> bool:
        """A disputed statement that named no run is taken for that of our run, or else for S7."""
        ours = self.opened.our_run if re.match(RUN_PATTERN, self.opened.our_run) else "S7"
        return order_of_run(run) > order_of_run(self.opened.run or ours)

    def is_followed_by(self, statement: Statement) -> bool:
        is_same = (statement.day, statement.ao) == (self.day, self.opened.ao)
        return is_same and self.is_before(statement.run)

    def with_statement(self, later: LaterStatement) -> "Dispute":
        return replace(self, unrecorded=(*self.unrecorded, later))

    def sentence(self) -> str:
        """What the later statements have done to it."""
        start, claimed = f"Dispute {self.title}:", f"{self.amount:,.2f}"
        if not (found := self.repayment):
            return f"{start} no later statement has been compared."
        line = f"{start} as of {found.run}, MISO has repaid {found.repaid:,.2f} of {claimed}"
        if found.finding == "agrees":
            return f"{line}, and the rest no longer differs from our later run."
        line += f", and {found.outstanding:,.2f} is outstanding" * bool(found.outstanding)
        return line + f". This is incomplete: {found.doubt}" * bool(found.doubt) + "."


class Disputes:
    """Records count in the order of their times, so every copy of a log gives the same result."""

    def __init__(self) -> None:
        self._opened: dict[str, DisputeOpened] = {}
        self._updates: defaultdict[str, dict[str, DisputeUpdate]] = defaultdict(dict)

    def add(self, event: object) -> None:
        """Any other event is passed over."""
        if isinstance(event, DisputeOpened):
            self._opened.setdefault(event.dispute, event)
        elif isinstance(event, DisputeUpdate):
            self._updates[event.dispute].setdefault(event.id, event)

    def __iter__(self) -> Iterator[Dispute]:
        for each in sorted(self._opened.values(), key=lambda e: (e.operating_day, e.at)):
            updates = self._updates.get(each.dispute, {}).values()
            yield Dispute(each, sorted(updates, key=lambda update: update.at))

    @property
    def never_opened(self) -> list[str]:
        """The ids that only updates name."""
        return sorted(self._updates.keys() - self._opened.keys())


def dispute_named(disputes: Iterable[Dispute], name: str) -> Dispute:
    """By its id, the start of its id, or MISO's reference."""
    known, is_long = list(disputes), len(name) >= _SHORTEST_PREFIX
    found = [each for each in known if each.id == name] or [
        each for each in known if each.reference == name or (is_long and each.id.startswith(name))
    ]
    if len(found) > 1:
        raise BadInput("", f"{quoted(name)} could be {' or '.join(each.id for each in found)}")
    if not found:
        problem = f"no dispute has the id or the reference {quoted(name)}"
        raise BadInput("", f"{problem}; `shadowsettle disputes` lists them")
    return found[0]


def duplicate_warnings(dispute: Dispute, disputes: Iterable[Dispute]) -> Iterator[str]:
    """MISO takes one dispute for each day and resource (KA-01142). One with none may be of any."""
    ours = dispute.opened
    for each in disputes:
        resources = {ours.resource, each.opened.resource}
        is_same = (each.day, each.opened.ao) == (dispute.day, ours.ao) and each.id != dispute.id
        is_live = "withdrawn" not in (dispute.status, each.status)
        if is_same and is_live and (len(resources) == 1 or None in resources):
            yield (
                f"{ours.ao} has disputes {each.id} and {dispute.id} for {dispute.day}, and MISO "
                "allows one for each day and resource"
            )


class FoundDifference(NamedTuple):
    """Of one charge type, as `up` found it."""

    day: str
    run: str | None
    ao: str
    charge: str
    amount: Decimal | None
    deadline: str


class Deadline(NamedTuple):
    deadline: str
    days_left: int
    day: str
    run: str | None
    ao: str
    dispute: str | None
    status: str
    """`draft`, or NOT_DISPUTED."""
    charges: str
    amount: Decimal | None

    def sentence(self) -> str:
        about = " ".join(filter(None, [self.day, self.run, self.ao]))
        size = "" if self.amount is None else f" of {self.amount:+,.2f}"
        what = f"the difference{size} on {about} is not disputed"
        if self.dispute:
            what = f"dispute {self.dispute}{size} on {about} is not filed"
        return f"{what}, and its deadline {'was' if self.days_left < 0 else 'is'} {self.deadline}"


def days_left(deadline: str, today: str) -> int:
    return (date.fromisoformat(deadline) - date.fromisoformat(today)).days


def near_deadlines(
    disputes: Sequence[Dispute], differences: Iterable[FoundDifference], today: str, ahead: int
) -> list[Deadline]:
    """A draft stays listed after its deadline. A difference does not, as nothing can be done."""
    found = []
    for each in disputes:
        amount = each.repayment.outstanding if each.repayment else each.amount
        if each.status == "draft" and (amount or not each.repayment):
            about = each.day, each.opened.run, each.opened.ao, each.id, each.status
            left = days_left(each.deadline, today)
            found.append(Deadline(each.deadline, left, *about, " ".join(each.charges), amount))
    live = [each for each in disputes if each.status != "withdrawn"]
    covered = {(each.day, each.opened.ao, name) for each in live for name in each.charges}
    groups = defaultdict(list)
    for one in differences:
        if (one.day, one.ao, one.charge) not in covered and one.deadline >= today:
            groups[one.deadline, one.day, one.run, one.ao].append(one)
    for (deadline, day, run, ao), group in groups.items():
        known = [one.amount for one in group if one.amount is not None]
        size = total(known) if len(known) == len(group) else None
        charges, left = " ".join(one.charge for one in group), days_left(deadline, today)
        found.append(Deadline(deadline, left, day, run, ao, None, NOT_DISPUTED, charges, size))
    near = (each for each in found if each.days_left <= ahead)
    return sorted(near, key=lambda each: (each.deadline, each.day, each.ao))
