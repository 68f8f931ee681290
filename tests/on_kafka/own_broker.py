"""A broker with settings or a version of its own, for the tests of one file to share."""

from contextlib import contextmanager

from on_kafka.fixtures import no_broker
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.streams.broker.kafka_jars import find_jars, find_java
from shadowsettle.streams.broker.local_broker import local_broker


@contextmanager
def own_broker(folder, settings, version=None):
    try:
        find_java()
        find_jars(print, version)
    except Unavailable as error:
        no_broker(error)
    with local_broker(folder, 0, print, lambda usual: usual | settings, version) as running:
        yield running.servers
