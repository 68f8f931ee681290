"""Finds Java, and Apache Kafka's jars in KAFKA_HOME or through Maven."""

import os
import re
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from shadowsettle.schemas.errors import Unavailable

KAFKA_VERSION = "4.4.0"
_OLDEST_JAVA = 17
_COPY_DEPENDENCIES = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
_POM = """\
<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>shadowsettle</groupId>
  <artifactId>local-broker</artifactId>
  <version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId>
      <artifactId>kafka_2.13</artifactId>
      <version>{version}</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId>
      <artifactId>slf4j-simple</artifactId>
      <version>1.7.36</version>
    </dependency>
  </dependencies>
</project>
"""


def find_java() -> str:
    home = os.environ.get("JAVA_HOME")
    java = (home and shutil.which("java", path=Path(home) / "bin")) or shutil.which("java")
    if not java:
        raise Unavailable(f"Kafka needs Java {_OLDEST_JAVA} or later, and there is no `java`")
    banner = subprocess.run([java, "-version"], capture_output=True, text=True, check=False).stderr
    version = re.search(r'version "([0-9]+)', banner)
    if not version or int(version[1]) < _OLDEST_JAVA:
        raise Unavailable(f"Kafka needs Java {_OLDEST_JAVA} or later; set JAVA_HOME to one")
    return str(Path(java).absolute())


def find_jars(say: Callable[[str], None], version: str | None = None) -> Path:
    """The folder of Kafka's jars. Maven fetches them once into the user's cache.

    KAFKA_HOME counts only if no `version` is asked for.
    """
    if not version and (home := os.environ.get("KAFKA_HOME")):
        jars = Path(home).absolute() / "libs"
        if not any(jars.glob("kafka_2.13-*.jar")):
            raise Unavailable(f"KAFKA_HOME is set, but {jars} holds no Kafka jar")
        return jars
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute()
    version = version or KAFKA_VERSION
    jars = cache / "shadowsettle" / f"kafka-{version}"
    if not jars.is_dir():
        _fetch(jars, version, say)
    return jars


def _fetch(jars: Path, version: str, say: Callable[[str], None]) -> None:
    maven = shutil.which("mvn")
    if not maven:
        raise Unavailable("Kafka's jars are fetched with Maven; install it, or set KAFKA_HOME")
    say(f"Fetching Apache Kafka {version} with Maven. This happens once.")
    jars.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=jars.parent) as name:
        work = Path(name)
        (work / "pom.xml").write_text(_POM.format(version=version))
        command = [maven, "-B", "-q", _COPY_DEPENDENCIES, "-DoutputDirectory=jars"]
        done = subprocess.run(command, cwd=work, capture_output=True, text=True, check=False)
        if done.returncode:
            cause = (done.stdout + done.stderr).strip().partition("\n")[0]
            raise Unavailable(f"Maven could not fetch Kafka {version}: {cause}")
        # The cache appears whole or not at all, also if another process is fetching too.
        try:
            (work / "jars").rename(jars)
        except OSError:
            if not jars.is_dir():
                raise
