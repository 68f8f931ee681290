"""What a broker or an operator can do to the topics. Each may pass up a moment that is unfit."""

import json

from fault_simulation import book
from shadowsettle.state.log import EVENTS, FINALS, PROGRESS, PROVISIONAL_AMOUNTS, RUNS


def lose_last_events(trial):
    """At least one of them has been read by a worker. The loss of any others leaves no trace."""
    log, number = trial.log, trial.random.randrange(trial.log.partitions)
    progress = log.committed(PROGRESS, number)
    next_offset = json.loads(progress[-1].value)["next_offset"] if progress else 0
    seen = [each.offset for each in log.committed(EVENTS, number) if each.offset < next_offset]
    if seen and not trial.is_damaged:
        log.truncate(EVENTS, number, end := trial.random.choice(seen[-6:]))
        _damaged(trial, "log: last events lost", EVENTS, f"{number}:{end}")


def lose_last_outputs(trial):
    log, number = trial.log, trial.random.randrange(trial.log.partitions)
    topic = trial.random.choice([FINALS, RUNS, PROGRESS, PROVISIONAL_AMOUNTS])
    records = log.committed(topic, number)
    if topic == PROGRESS:  # Without its marker, Kafka shows none of a transaction.
        ends = [each.offset + 2 for each in records if b"/" not in each.key]
        offsets = [0, *ends[:-1]] if ends else []
    else:
        offsets = [each.offset for each in records]
    if offsets and not trial.is_damaged:
        log.truncate(topic, number, end := trial.random.choice(offsets[-4:]))
        _damaged(trial, f"log: last records of {topic} lost", topic, f"{number}:{end}")
        trial.is_damaged = topic != PROVISIONAL_AMOUNTS and topic  # Those are made again.


def make_a_topic_again(trial):
    log, topic = trial.log, trial.random.choice([EVENTS, FINALS, RUNS, PROGRESS])
    numbers = range(log.partitions)
    if any(log.committed(FINALS, number) for number in numbers) and not trial.is_damaged:
        for number in numbers:
            log.truncate(topic, number, 0)
        if trial.random.random() < 0.5:
            trial.stop_workers()
            log.identity += "+"
        _damaged(trial, f"log: {topic} made again", topic)


def add_partitions(trial):
    log = trial.log
    has_progress = any(log.committed(PROGRESS, number) for number in range(log.partitions))
    if has_progress and not (trial.is_damaged or trial.producer) and trial.random.random() < 0.5:
        trial.stop_workers()
        log.partitions += 1
        _damaged(trial, "log: partitions added", "partitions")


def back_up(trial):
    if not (trial.producer or trial.is_damaged):
        trial.backup = trial.log.backup(), trial.cursor, list(trial.junk)


def go_back_to_the_backup(trial):
    """What came after it is then sent again with other values, so that runs change under billing.

    Without a restore, it is the broker that has lost the end of every topic, under live workers.
    """
    if not trial.backup or trial.is_damaged:
        return
    (backup, trial.cursor, junk), random = trial.backup, trial.random
    trial.junk, trial.producer, trial.backup = list(junk), None, None
    trial.log.restore(backup)
    for at, event in list(enumerate(trial.events))[max(trial.cursor, 11) :]:
        if event["type"] != "run" and random.random() < 0.4:
            trial.events[at] = book.correction(random)
    trial.expect()
    if random.random() < 0.5:
        trial.stop_workers()
        trial.log.identity += "+"
        trial.note("log: restored from a backup")
    else:
        _damaged(trial, "log: the end of every topic lost", "all")


def _damaged(trial, fault, topic, detail=""):
    trial.note(fault, detail)
    trial.is_damaged = topic


LOG_FAULTS = (
    *(lose_last_events, lose_last_outputs, lose_last_outputs, make_a_topic_again, add_partitions),
    *(back_up, back_up, back_up, go_back_to_the_backup, go_back_to_the_backup),
)
