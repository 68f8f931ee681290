"""What `publish --watch` and `feed` share: a clean stop, and waiting out the broker."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import sleep

from kafka.errors import KafkaError

from shadowsettle.cli.terminal import say
from shadowsettle.streams.kafka_log import intact_topics
from shadowsettle.streams.topics import Cluster, Topics, kafka_errors_explained
from shadowsettle.streams.writer import calls_for_a_new_writer


class Stop:
    """SIGINT and SIGTERM raise KeyboardInterrupt, but let a commit finish unless sent twice."""

    def __init__(self) -> None:
        self._is_held = self._is_asked = False

    def ask(self, *_: object) -> None:
        was_asked, self._is_asked = self._is_asked, True
        if was_asked or not self._is_held:
            raise KeyboardInterrupt

    @contextmanager
    def held(self) -> Iterator[None]:
        """A transaction that is left open would hold up the workers until it times out."""
        self._is_held = True
        try:
            yield
        finally:
            self._is_held = False
            if self._is_asked:
                raise KeyboardInterrupt


def until_stopped(
    cluster: Cluster, follow: Callable[[Topics, Stop], None], retry_seconds: int
) -> None:
    """After a failure of the broker, `follow` starts afresh from what the topics hold."""
    stop = Stop()
    before = {number: signal.signal(number, stop.ask) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        with suppress(KeyboardInterrupt), kafka_errors_explained(cluster):
            while True:
                try:
                    return follow(intact_topics(cluster, create=False), stop)
                except KafkaError as error:
                    if not calls_for_a_new_writer(error):
                        raise
                    say(f"warning: Kafka failed, and will be tried again: {error}", "yellow")
                    sleep(retry_seconds)
        say("Stopped.")
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
