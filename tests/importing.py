"""A log with imports, and a followed folder, that the tests of imports share."""

from memory_log import MemoryLog
from support import DAY, as_bytes

from shadowsettle.publishing.importing import publish_import
from shadowsettle.publishing.imports import Imports
from shadowsettle.publishing.publisher import Publisher
from shadowsettle.publishing.rejections import read_refusals
from shadowsettle.readers.items import RawEvent
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.service.book_watcher import BookWatcher
from shadowsettle.service.log_source import LogSource
from shadowsettle.service.published import published_runs
from shadowsettle.service.replay import Replay, differences
from shadowsettle.state.log import FINALS


def publish(log, name, events):
    """Returns the import's id."""
    items = [RawEvent(f"{name}:{n}", as_bytes(each)) for n, each in enumerate(events, 1)]
    return publish_import(log, name, items, "publish").import_id


def append_run(log, code, day=DAY):
    with Publisher(log) as publisher:
        publisher.append_run(day, code)


def energy(log):
    """By day and run, the amount and delta of the charge type that a sale moves."""
    finals = (each for each in log.values(FINALS) if each["charge"] == "RT_NASSET_EN")
    return {(each["day"], each["run"]): (each["amount"], each["delta"]) for each in finals}


def replay_differences(log):
    replay = Replay(log)
    return [
        difference
        for number in range(log.partitions)
        for difference in differences(
            published_runs(log, number), replay.partition(number, lambda _: None)
        )
    ]


def standing(log, day, name, key, code="provisional"):
    """By hour, the fact that counts."""
    source = LogSource(log)
    if not source.has_day(day):
        return {}
    facts = source.snapshot(day, code).standing(CATALOG.determinants[name], [(key,)])
    return {slot.time + 1: fact for slot, fact in facts.items()}


def refused(log):
    return [each.source for each in read_refusals(log).standing().inputs]


class Desk:
    """A folder that a watcher follows, on a clock of the test's own."""

    def __init__(self, folder, log=None):
        self.folder, self.log, self.said, self.now = folder, log or MemoryLog(2), [], 0
        folder.mkdir(exist_ok=True)
        self.restart()

    def restart(self):
        self.watcher = BookWatcher(self.log, self.folder, lambda text, _: self.said.append(text))

    def look(self, seconds=1):
        found = self.watcher.look(self.now)
        self.now += seconds
        return found + self.watcher.look(self.now)

    def write(self, name, *lines):
        text = b"".join((e.encode() if isinstance(e, str) else as_bytes(e)) + b"\n" for e in lines)
        (self.folder / name).write_bytes(text)
        return self.look()

    def statuses(self):
        imports = Imports(self.log)
        return [(each.source, imports.status(each)) for each in imports.records.values()]
