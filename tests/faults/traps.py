"""Runs inside a worker. It wraps the commit path, so that a signal comes at an exact step.

The harness sets a trap by writing a file named after the step. The first worker to get there
renames it, and sends itself the signal that the file names.
"""

import json
import os
import threading
from contextlib import suppress
from pathlib import Path

import click
from kafka import KafkaProducer

from shadowsettle.agents import committer
from shadowsettle.agents.restoration import Restoration
from shadowsettle.cli import services
from shadowsettle.state.store import Store
from shadowsettle.streams.writer import Writer

OF_A_BATCH = ("applied", "half sent", "sent", "committing", "committed", "stored")
OF_A_TAKEOVER = ("fenced", "adopting", "catching up")
CARGOES = ("runs", "events", "amounts.provisional")
"""A trap in a batch waits for one that writes to this topic."""
MARKET_SIZE = "market size"
"""In place of a topic, for a batch with at least these provisional amounts and bytes."""
_MARKET_AMOUNTS, _MARKET_BYTES = 5000, 12_000_000


def wrap(owner, name, wrapper):
    original = getattr(owner, name)
    setattr(owner, name, lambda *arguments, **named: wrapper(original, *arguments, **named))


class Traps:
    def __init__(self, folder):
        self._folder, self._topics = Path(folder), set()
        wrap(committer, "checked_progress", self._before("fenced"))
        wrap(Restoration, "step", self._before("adopting"))
        wrap(Restoration, "replay", self._before("catching up"))
        wrap(Writer, "commit", self._write)
        wrap(KafkaProducer, "commit_transaction", self._commit_transaction)
        wrap(Store, "commit", self._store)
        # Below the command's limit, so that a dead worker is not waited for long.
        (timeout,) = (each for each in services.worker.params if each.name == "session_timeout")
        timeout.type = click.INT

    def _is_set(self, step):
        with suppress(FileNotFoundError):
            cargo = json.loads((self._folder / step).read_text())["cargo"]
            return step in OF_A_TAKEOVER or any(each.endswith(cargo) for each in self._topics)
        return False

    def _reach(self, step):
        sprung = self._folder / f"sprung by {os.getpid()}"
        with suppress(FileNotFoundError):
            if self._is_set(step):
                trap = json.loads((self._folder / step).read_text())
                (self._folder / step).rename(sprung)
                os.kill(os.getpid(), trap["signal"])

    def _before(self, step):
        def wrapper(original, *arguments):
            self._reach(step)
            return original(*arguments)

        return wrapper

    def _write(self, original, writer, messages, closing=None):
        messages = list(messages)
        self._topics = {message.topic for message in messages}
        amounts = sum(message.topic.endswith("provisional") for message in messages)
        size = sum(len(message.value) for message in messages)
        if amounts >= _MARKET_AMOUNTS and size >= _MARKET_BYTES:
            self._topics.add(MARKET_SIZE)
        self._reach("applied")

        def with_a_stop_halfway():
            yield from messages[: len(messages) // 2]
            if self._is_set("half sent"):
                writer._producer.flush()
                self._reach("half sent")
            yield from messages[len(messages) // 2 :]

        return original(writer, with_a_stop_halfway(), closing)

    def _commit_transaction(self, original, producer):
        self._reach("sent")
        if not self._is_set("committing"):
            return original(producer)
        # The signal races the request, so nobody knows beforehand whether it is committed.
        racing = threading.Timer(0.002, self._reach, ["committing"])
        racing.start()
        original(producer)
        return racing.join()

    def _store(self, original, store):
        self._reach("committed")
        original(store)
        self._reach("stored")
        self._topics = set()
