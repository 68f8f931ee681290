"""Publishes one partition's transactions, each closed by the index and a progress record."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from shadowsettle.schemas.codec import encode
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.state.anchors import Anchor, require_records
from shadowsettle.state.day_index import DayIndex
from shadowsettle.state.log import (
    EVENTS,
    FINALS,
    PROGRESS,
    PROVISIONAL_AMOUNTS,
    RUNS,
    Log,
    LogWriter,
    Message,
)
from shadowsettle.state.progress import Progress

_INDEX_RECORDS = 2000
"""After so many more than it has days, the index is written whole, and a takeover starts there."""
_INDEXED = (FINALS, RUNS, PROVISIONAL_AMOUNTS)


class AmountsLost(Unavailable):
    """The provisional topic has lost records. Taking the partition again makes up for them."""


class ProgressWriter:
    def __init__(
        self, log: Log, number: int, writer: LogWriter, index: DayIndex, published: Progress
    ) -> None:
        self._log, self._number, self._writer, self._index = log, number, writer, index
        self.published = published
        # A takeover may have added to it. Empty topics stay empty, so that a restore can use them.
        self._is_written = not (published.next_offset or published.last_written)
        self._end = log.end_offset(PROGRESS, number)

    def was_overtaken(self) -> bool:
        """Another worker has published since. One that has only fenced us shows at our commit."""
        # The end of our own transaction takes one offset.
        return self._log.end_offset(PROGRESS, self._number) > self._end + 1

    def publish(
        self,
        messages: Sequence[Message],
        changes: Mapping[str, Any],
        once_sent: Callable[[Sequence[int]], Mapping[str, Any]],
        read: Sequence[Anchor] = (),
    ) -> None:
        """Nothing is written if nothing has changed.

        `changes` are to the progress, and `once_sent` makes more from the messages' offsets.
        `read` are records that the messages rest on, beyond those that the progress names.
        """
        before, progress = self.published, self.published.model_copy(update=changes)
        enough = _INDEX_RECORDS + len(self._index.days)
        is_whole = before.index_from is None or self._end - before.index_from > enough
        if self._is_written and not (messages or self._index.has_changed() or progress != before):
            return

        def closing_messages(offsets: Sequence[int]) -> list[Message]:
            nonlocal progress
            written = self._note_written(messages, offsets)
            # Once an anchor is replaced, the loss of its record would no longer show.
            if before.last_read and before.last_read != progress.last_read:
                require_records(self._log, [before.last_read])
            require_records(self._log, read)
            more = once_sent(offsets)
            index = self._index.messages(progress.next_offset, is_whole)
            progress = progress.model_copy(
                update={
                    "index_from": self._end if is_whole else before.index_from,
                    "index_checksum": self._index.checksum,
                    "last_written": written,
                    **more,
                }
            )
            return [*index, Message(PROGRESS, self._number, str(self._number), encode(progress))]

        self._end = self._writer.commit(messages, closing_messages)[-1] + 1
        self.published, self._is_written = progress, True

    def _note_written(
        self, messages: Sequence[Message], offsets: Sequence[int]
    ) -> tuple[Anchor, ...]:
        anchors = {(a.topic, a.partition): a for a in self.published.last_written or ()}
        last: dict[tuple[str, int], tuple[Message, int]] = {}
        first: dict[tuple[str, int], int] = {}
        provisional = anchors.get((PROVISIONAL_AMOUNTS, self._number))
        for message, offset in zip(messages, offsets, strict=True):
            if message.topic in _INDEXED:
                self._index.add(message.key[:10], message.topic, offset)
            if message.topic in _INDEXED or message.topic == EVENTS:
                last[message.topic, message.partition] = message, offset
                first.setdefault((message.topic, message.partition), offset)
        for place in last.keys() & anchors.keys():
            anchor = anchors[place]
            # If its offset has been given out again, our own copy of it would pass for it.
            is_reused = first[place] <= anchor.offset
            found = None if is_reused else self._log.record_at(*place, anchor.offset)
            if anchor is provisional and not anchor.matches(found):
                raise AmountsLost(f"{anchor.topic} partition {self._number} has lost records")
            anchor.require(found)
        anchors |= {place: Anchor.of_message(*each) for place, each in last.items()}
        return tuple(anchors[place] for place in sorted(anchors))
