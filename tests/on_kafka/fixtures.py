"""Real Apache Kafka, on which each test has a topic prefix of its own."""

import os
from contextlib import ExitStack
from uuid import uuid4

import pytest

from on_kafka.rig import Rig
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.streams.broker.any_broker import any_broker
from shadowsettle.streams.broker.kafka_jars import find_jars, find_java


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """In a parallel run, the files that need Kafka form two groups, each with one broker."""
    paths = {item.path for item in items if {"broker", "jars"} & {*item.fixturenames}}
    for item in items:
        if item.path in paths:
            group = "workers" if item.path.parent.name == "agents" else "kafka"
            item.add_marker(pytest.mark.xdist_group(group))


def no_broker(error):
    if os.environ.get("CI"):
        pytest.fail(f"CI needs a broker: {error}")
    pytest.skip(f"streaming is NOT tested, for want of a broker: {error}")


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    with ExitStack() as stack:
        try:
            servers = stack.enter_context(any_broker(tmp_path_factory.mktemp("kafka"), print))
        except Unavailable as error:
            no_broker(error)
        yield servers


@pytest.fixture
def jars():
    try:
        find_java()
        find_jars(print)
    except Unavailable as error:
        no_broker(error)


@pytest.fixture
def rig(broker, tmp_path):
    rig = Rig(broker, f"test-{uuid4().hex[:8]}", tmp_path)
    yield rig
    rig.close()
