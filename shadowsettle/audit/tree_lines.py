"""An explanation as lines of text, for a terminal or a workbook."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from shadowsettle.audit.slots import where
from shadowsettle.engine.determinants import Unit
from shadowsettle.engine.explanation import Step
from shadowsettle.engine.notation import NO_VALUE

AS_ABOVE, NOT_OPENED = "as above", "not opened"
_WITHOUT_NAME = (Unit.FLAG.value, Unit.CODE.value, Unit.CURVE.value, Unit.FACTOR.value, "count")
_QUANTITIES = ("", *(unit.value for unit in Unit if unit.is_quantity))
_NOTHING = ("0", "0.00", "N")
_MOST_CHILDREN = 24


class Line(NamedTuple):
    depth: int
    step: Step
    note: str = ""
    """Why it is not opened, if it has more to show."""


def equations(line: Line) -> list[str]:
    """The formula, and the formula with its values, if they say more than the heading."""
    texts = dict.fromkeys((line.step.formula, line.step.working))
    is_open = line.note not in (AS_ABOVE, NOT_OPENED)
    return [text for text in texts if is_open and text not in ("", line.step.value)]


def heading(step: Step) -> str:
    has_unit = step.unit not in _WITHOUT_NAME and step.value[-1] in "0123456789."
    value = f"{step.value} {step.unit}".strip() if has_unit else step.value
    return f"{where(step.name or 'term', step.place.values(), step.hour, step.interval)} = {value}"


def quality(step: Step) -> str:
    if step.quality == "complete":
        return ""
    named = {"missing": step.missing, "assumed": step.assumed, "estimate of": step.estimates}
    causes = "; ".join(f"{word} {' '.join(names)}" for word, names in named.items() if names)
    return f"{step.quality}: {causes}" if causes else step.quality


@dataclass
class Outline:
    """Opens each step once. Unless `is_full`, it leaves closed what does not add to the amount."""

    most_depth: int | None = None
    is_full: bool = False
    _seen: set[tuple[object, ...]] = field(default_factory=set)

    def lines(self, step: Step, depth: int = 0) -> Iterator[Line]:
        note = self._why_closed(step, depth) if step.below else ""
        shown = step.below if self.is_full else step.below[:_MOST_CHILDREN]
        if not note and len(shown) < len(step.below):
            yield Line(depth, step, f"the first {len(shown)} of {len(step.below)} follow")
        else:
            yield Line(depth, step, note)
        for make in () if note else shown:
            yield from self.lines(make(), depth + 1)

    def _why_closed(self, step: Step, depth: int) -> str:
        identity: tuple[object, ...] = (
            step.name,
            step.formula,
            *step.place.items(),
            step.hour,
            step.interval,
        )
        if not step.name and len(step.below) < _MOST_CHILDREN and not self.is_full:
            # An hourly fact makes its twelve terms alike.
            sources = tuple(child.source for child in step.children)
            identity = (*identity[:-1], step.working, sources) if all(sources) else identity
        if identity in self._seen:
            return AS_ABOVE
        if depth == self.most_depth or (depth and not self.is_full and _is_idle(step)):
            return NOT_OPENED
        self._seen.add(identity)
        return ""


def _is_idle(step: Step) -> bool:
    """A flag of our own, or a zero that is not a difference of two volumes or amounts."""
    if step.quality == "incomplete":
        return False
    if step.unit == Unit.FLAG.value and not step.section:
        return True
    children = (make() for make in step.below[:_MOST_CHILDREN])
    return step.value in _NOTHING and not any(
        child.unit in _QUANTITIES and child.value not in (*_NOTHING, NO_VALUE) for child in children
    )
