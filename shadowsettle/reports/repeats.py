"""Sums up messages that differ only in the file or the name that they are about."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

_IN_FULL = 3
_MOST_NAMED = 5
_NAME = re.compile(r"(?<=\s)[A-Z][A-Z0-9_.-]+(?=[\s,]|$)")


def summed_up(lines: Sequence[str]) -> list[str]:
    """More than a few lines that differ only in their first name in capitals become one."""
    alike: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for line in lines:
        alike[tuple(_NAME.split(line, 1))].append(line)
    found: list[str] = []
    for first, *others in alike.values():
        if len(others) < _IN_FULL:
            found += (first, *others)
        else:
            names = [name for each in others for name in _NAME.findall(each)[:1]]
            found.append(f"{first}. The same goes for {_listed(names)}.")
    return found


class RepeatedNotes:
    """A note starts with its file. Those that say the same of many files are told of a few."""

    def __init__(self) -> None:
        self._files: dict[str, list[str]] = defaultdict(list)

    def admits(self, note: str) -> bool:
        file, _, text = note.partition(": ")
        self._files[text].append(file)
        return not text or len(self._files[text]) <= _IN_FULL

    def left_out(self) -> Iterator[str]:
        for text, files in self._files.items():
            if text and len(files) > _IN_FULL:
                yield f"{_listed(files[_IN_FULL:])}: {text}"


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0)
