"""The disputes of a log. Their records are all in partition 0, and no worker acts on them."""

import json
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from shadowsettle.audit.disputes import Dispute, Disputes, dispute_named
from shadowsettle.ledger.entries import Entry
from shadowsettle.publishing.publisher import Publisher
from shadowsettle.schemas.codec import decode_event
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.imports import new_import_id
from shadowsettle.state.log import Log
from shadowsettle.state.undated_records import UndatedRecords


class DisputeLog:
    def __init__(self, log: Log) -> None:
        self._log, self._undated, self._disputes = log, UndatedRecords(log), Disputes()

    def read(self) -> Disputes:
        """As they now stand. Only what is new in the log is read."""
        for record in self._undated.unread():
            if b'"dispute"' in record.value:
                with suppress(BadInput):  # The worker reports it.
                    self._disputes.add(decode_event(record.value))
        return self._disputes

    def open(self, **fields: object) -> Dispute:
        """Raises BadInput, and appends nothing, if a field is wrong."""
        return self._append("dispute", new_import_id(), datetime.now(UTC), fields)

    def update(self, dispute: Dispute, **fields: object) -> Dispute:
        """Only the fields that are not None are sent, so another's update at once stays whole."""
        # It must count after all that its writer has seen, even if this clock is slow.
        after = max(each.at for each in dispute.history) + timedelta(microseconds=1)
        return self._append("dispute_update", dispute.id, max(datetime.now(UTC), after), fields)

    def _append(self, kind: str, dispute: str, at: datetime, fields: dict[str, object]) -> Dispute:
        head = {
            "v": 1,
            "type": kind,
            "dispute": dispute,
            "id": new_import_id(),
            "at": at.isoformat(),
        }
        given = {name: value for name, value in fields.items() if value is not None}
        text = json.dumps(head | given, default=str, ensure_ascii=False, separators=(",", ":"))
        event = decode_event(data := text.encode(errors="replace"))
        with Publisher(self._log) as publisher:
            publisher.append(Entry(data, event))
        # Another producer's open transaction may keep the record from readers for a while.
        (disputes := self.read()).add(event)
        return dispute_named(disputes, dispute)
