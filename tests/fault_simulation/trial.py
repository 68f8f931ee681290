"""One seed: a book is sent, settled and billed, while faults strike. It replays exactly."""

import json
import logging
from collections import Counter, defaultdict
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from random import Random
from unittest.mock import patch

from memory_log import Fenced
from some_charges import only

from fault_simulation import book
from fault_simulation.billing_desk import BillingDesk
from fault_simulation.faulty_log import Clock, FaultyLog, Killed
from fault_simulation.log_faults import LOG_FAULTS
from fault_simulation.memory_state import MemoryDatabase
from fault_simulation.oracle import Oracle
from fault_simulation.producers import KEYED, PUBLISH, WAYS, Producer, has_a_stray_run
from shadowsettle.agents import committer, forwarder, progress_writer, restoration, run_gate
from shadowsettle.agents.progress_writer import AmountsLost
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.service.log_events import events_of
from shadowsettle.state import day_index, send_order, store
from shadowsettle.state.anchors import LogChanged
from shadowsettle.state.day_cache import DayCache
from shadowsettle.state.integrity import require_intact
from shadowsettle.state.log import EVENTS, FINALS

STEPS = ("reading", "fenced", "applied", "half sent", "sent", "committed", "stored")
_SETTINGS = (
    (committer, "_MOST_AMOUNTS", [5, 20_000]),
    (progress_writer, "_INDEX_RECORDS", [0, 2000]),
    (restoration, "_RECORDS_IN_A_STEP", [7, 10_000]),
    (send_order, "_BUFFER_BYTES", [1500, 2**22]),
    (day_index, "_SMALL_GAP", [0, 64]),
    (day_index, "_MOST_RANGES", [2, 512]),
)
_MOST_TURNS = 20_000
_FOLDERS = [Path(name) for name in "ABC"]


class Trial:
    def __init__(self, seed):
        self.random = Random(f"simulation {seed}")
        self.faults, self.outcomes, self.findings, self.story = Counter(), Counter(), [], []
        self.events, self.cursor, self.junk = book.events_of(self.random), 0, []
        """Those before the cursor have been handed to a producer."""
        self.workers, self.zombies, self.states = {}, [], defaultdict(dict)
        self.producer = self.backup = self._trap = None
        self.is_damaged = self._is_in_a_worker = False
        self._clock, self._cache = Clock(self.random.choice([1e-5, 1e-3, 0.02])), DayCache(64)
        self._billing, self._finals_seen = BillingDesk(), {}
        self._in_flight_since = 0
        self._transaction_bytes = self.random.choice([600, 2**30])
        self.log = self.new_log(self.random.choice([1, 2, 3, 3, 5]))

    def play(self):
        with self._product_in_memory(), closing(self._billing):
            self.expect()
            for _ in range(_MOST_TURNS):
                is_sent = self.cursor == len(self.events) and not self.producer
                if self.findings or (is_sent and self._settles()):
                    break
                self._turn()
            else:
                self.findings.append("stuck: the trial did not end")
            if not self.findings:
                self._billing.catch_up(self.log, self._check_run)
                self.findings += self.oracle.at_the_end(self.log, self._billing.cents(), self.junk)
            self.outcomes["billing read from the start"] += self._billing.fresh_starts
            self.stop_workers()
        return self

    def expect(self):
        self.oracle = Oracle(book.settled(self.events))

    def new_log(self, partitions):
        log = FaultyLog(f"log-{len(self.story)}", partitions, self._on_call)
        log.transaction_bytes = self._transaction_bytes
        return log

    def note(self, fault, detail=""):
        self.faults[fault] += 1
        self.story.append(f"{fault} {detail}")

    def stop_workers(self):
        for _, worker in (*self.workers.values(), *(each[1:] for each in self.zombies)):
            worker.close()
        self.workers, self.zombies = {}, []

    def _turn(self):
        random = self.random
        match random.choices(range(6), [10, 40, 5, 4, 3, 2.5])[0]:
            case 0:
                self._send()
            case 1:
                self._work(random.randrange(self.log.partitions))
            case 2:
                self._bill()
            case 3:
                self._wait(random.choice([0.1, 1, 3]))
            case 4:
                self._strike_a_worker()
            case 5:
                random.choice(LOG_FAULTS)(self)

    def _settles(self):
        """With no more faults, until nothing moves. Returns False after a recovery."""
        self._trap, log = None, self.log
        for is_restarted in (False, True):
            if is_restarted:
                self.stop_workers()
            for name in list(self.log.open):
                self.log.fence(name)
            idle = 0
            for _ in range(2000):
                self._wait(3)
                busy = [self._work(n) for n in range(log.partitions) if self.log is log]
                if self.log is not log or self.findings:
                    return False
                if (idle := 0 if any(busy) else idle + 1) == 6:
                    break
            else:
                self.findings.append("stuck: the workers never come to rest")
        try:
            require_intact(self.log)
        except LogChanged as error:
            self._refused(error)
            return False
        return True

    def _wait(self, seconds):
        if self.producer:
            self.producer.deliver()  # No record is on its way for longer than the forwarder waits.
        self._clock.now += seconds

    def _send(self):
        if not self.producer and self.cursor < len(self.events):
            way = self.random.choice(WAYS)
            if way in KEYED and has_a_stray_run(self.log):
                return
            some = self.events[self.cursor : self.cursor + self.random.randint(1, 9)]
            self.producer = Producer(self.log, way, some, self.random)
            self.cursor += len(some)
            if way != PUBLISH:
                self.note(f"producer: {way}", len(some))
        if self.producer:
            if not self.producer.is_in_flight:
                self._in_flight_since = self._clock.now
            self.producer.step()
            if self.producer.is_done:
                self.junk += self.producer.junk
                self.producer = None

    def _work(self, number):
        """Returns whether there was anything to do."""
        is_zombie = bool(self.zombies) and self.random.random() < 0.1
        if is_zombie:
            number, *held = self.zombies.pop()
        else:
            held = self.workers.pop(number, None)
        folder, worker = held or (self._free_folder(number), None)
        self._is_in_a_worker = True
        try:
            worker = worker or committer.Committer(self.log, number, folder, self._cache)
            had_work = self._step(number, worker) or not held
        except (Killed, Fenced, AmountsLost, Unavailable) as error:
            self._is_in_a_worker = False
            if worker:
                worker.close()
            if isinstance(error, Unavailable) and not (isinstance(error, AmountsLost) or is_zombie):
                self._refused(error, folder / self.log.identity / str(number))
            had_work = True
        else:
            if is_zombie:
                self.zombies.append((number, folder, worker))
            else:
                self.workers[number] = folder, worker
        self._is_in_a_worker = False
        self._check_finals()
        return had_work

    def _step(self, number, worker):
        if self.producer and self._clock.now > self._in_flight_since + 1:
            self.producer.deliver()
        start = worker.queue[-1].offset + 1 if worker.queue else worker.next_offset
        end = self.log.stable_offsets(EVENTS)[number]
        records = list(self.log.read(EVENTS, number, start, end))
        worker.enqueue(fetched := records[: self.random.choice([1, 3, 1000])])
        if worker.needs_polling:
            worker.poll()
        ends = Counter(self.log.ends)
        is_busy = bool(records) or worker.has_work
        if worker.has_work:
            worker.step(is_behind=len(fetched) < len(records))
        return is_busy or ends != self.log.ends

    def _free_folder(self, number):
        used = {folder for n, folder, _ in self.zombies if n == number}
        return self.random.choice([each for each in _FOLDERS if each not in used])

    def _bill(self):
        def on_run(run):
            self._check_run(run)
            if self.random.random() < 0.1:
                self.note("billing killed")
                raise Killed

        try:
            self._billing.catch_up(self.log, on_run)
        except Killed:
            return

    def _strike_a_worker(self):
        random, number = self.random, self.random.randrange(self.log.partitions)
        kind = random.choice(["kill", "kill", "kill", "fence", "pause", "state"])
        if kind in ("kill", "fence"):
            step = random.choice(STEPS)
            self._trap = [kind, step, random.randint(1, 12 if step == "reading" else 2)]
        elif number in self.workers and kind == "pause" and len(self.zombies) < 2:
            self.note("worker paused, and replaced", number)
            self.zombies.append((number, *self.workers.pop(number)))
        elif number in self.workers and kind == "state":
            self.note("state lost", number)
            folder, worker = self.workers.pop(number)
            worker.close()
            self.states.pop(folder / self.log.identity / str(number), None)

    def _on_call(self, step):
        if not (self._is_in_a_worker and self._trap and self._trap[1] == step):
            return
        self._trap[2] -= 1
        if not self._trap[2]:
            kind, self._trap = self._trap[0], None
            self.note(f"worker killed: {step}" if kind == "kill" else "all workers fenced")
            if kind == "kill":
                raise Killed
            for number in range(self.log.partitions):
                self.log.fence(number)

    def _refused(self, error, state_folder=None):
        """Do what the message says."""
        self.story.append(f"refused: {str(error)[:110]}")
        if not self.is_damaged:
            self.findings.append(f"refused for no cause: {error}")
        elif not isinstance(error, LogChanged):
            self.outcomes["a worker's state showed a loss"] += 1
            self.states.pop(state_folder)
        else:
            self.outcomes["refused, and moved to a new prefix"] += 1
            self._move_to_a_new_prefix()

    def _move_to_a_new_prefix(self):
        """From what `events` prints, unless the log itself lacks some: then from the start."""
        if self.producer:
            self.producer.deliver()
        self.stop_workers()
        left = [json.loads(line) for line in events_of(self.log, lambda _: None)]
        for each in left:
            each.pop("after", None)
        if self.is_damaged != EVENTS and left != self.events[: len(left)]:
            self.findings.append("`events` does not give what was sent")
        self.log, self.junk, self.backup = self.new_log(self.random.choice([2, 3])), [], None
        self.is_damaged, self.cursor = False, 0 if self.is_damaged == EVENTS else len(left)
        self.producer = Producer(self.log, PUBLISH, left, self.random) if self.cursor else None

    def _check_finals(self):
        for number in range(self.log.partitions):
            new = [r for r in self.log.committed(FINALS, number) if id(r) not in self._finals_seen]
            self._finals_seen |= {id(each): each for each in new}
            self.findings += self.oracle.wrong_runs(json.loads(each.value) for each in new)

    def _check_run(self, run):
        self.findings += self.oracle.wrong_runs(each.model_dump() for each in run.finals)

    @contextmanager
    def _product_in_memory(self):
        def database(folder):
            return MemoryDatabase(self.states[folder], self._on_call)

        with only(book.CHARGES), ExitStack() as patches:
            for module, name, values in _SETTINGS:
                patches.enter_context(patch.object(module, name, self.random.choice(values)))
            for module in (committer, forwarder, run_gate):
                patches.enter_context(patch.object(module, "monotonic", self._clock))
            patches.enter_context(patch.object(store, "_opened", database))
            logging.disable()
            patches.callback(logging.disable, logging.NOTSET)
            yield
