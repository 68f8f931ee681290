"""Kafka's own console producer, whose jar is not among the broker's."""

import subprocess

from shadowsettle.streams.broker.kafka_jars import KAFKA_VERSION, find_jars, find_java

_COPY = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy"


def console_producer(servers, topic, lines, *options):
    jars = find_jars(print, KAFKA_VERSION)
    tools = jars.with_name(f"{jars.name}-tools")
    if not any(tools.glob("*.jar")):
        artifact = f"-Dartifact=org.apache.kafka:kafka-tools:{KAFKA_VERSION}"
        fetch = ["mvn", "-B", "-q", _COPY, artifact, f"-DoutputDirectory={tools}"]
        subprocess.run(fetch, cwd=jars, check=True)
    java = [find_java(), "-XX:TieredStopAtLevel=1", "-cp", f"{jars}/*:{tools}/*"]
    tool = ["org.apache.kafka.tools.ConsoleProducer", "--bootstrap-server", servers]
    command = [*java, *tool, "--topic", topic, *options]
    done = subprocess.run(command, input=b"\n".join(lines) + b"\n", capture_output=True)
    assert done.returncode == 0, done.stderr
