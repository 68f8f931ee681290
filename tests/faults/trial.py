"""One set of topics with its workers. Each round has a fault, and is checked when it has passed."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial
from itertools import count
from random import Random
from time import monotonic, sleep
from uuid import uuid4

from forked import Forked
from support import cli, write_events

from faults import checker
from faults.history import History
from faults.sender import Sender

SESSION_SECONDS = 2


class Broken(AssertionError):
    """The checker found that a promise was not kept."""

    def __init__(self, findings):
        super().__init__("\n".join([f"{len(findings)} findings:", *findings[:10]]))
        self.findings = findings


def _copied(state, copy):
    """False if RocksDB removed a file meanwhile, as it does after a large batch."""
    try:
        return shutil.copytree(state, copy)
    except shutil.Error:
        shutil.rmtree(copy)
        return False


class Trial:
    partitions = 3

    def __init__(self, servers, folder, workload, brokers=None, sabotage=None, patience=120):
        self.servers, self.folder, self.brokers = servers, folder, brokers
        self.prefix = f"faults-{uuid4().hex[:8]}"
        self.workers, self.notes = {}, []
        """The running workers by their state folders, and what the faults were seen to do."""
        self.cleanup = ExitStack()
        self._workload, self._sabotage, self._patience = workload, sabotage, patience
        self._where = ["--broker", servers, "--prefix", self.prefix]
        self._numbers, self._played = count(), 0
        self._doomed, self._sending, self._is_over = False, None, False

    def __enter__(self):
        (self.folder / "traps").mkdir(parents=True)
        opening = write_events(self.folder / "opening.jsonl", self._workload.opening)
        published = cli("publish", opening, "--partitions", self.partitions, *self._where)
        assert published.exit_code == 0, published.stderr
        with ExitStack() as undo:
            undo.push(self)
            history = History(self.servers, self.prefix, self.partitions)
            self.history = self.cleanup.enter_context(closing(history))
            self._threads = self.cleanup.enter_context(ThreadPoolExecutor(2))
            self.start()
            self.until(self.history.is_at_rest)
            undo.pop_all()
        return self

    def __exit__(self, *error):
        self._is_over = True
        for worker in self.workers.values():
            worker.kill()
            worker.wait()
        self.cleanup.close()

    def play(self, fault, way, seed):
        """Send the next round in some way, under a fault. Raises Broken."""
        number, self._played = self._played, self._played + 1
        expected = self._threads.submit(checker.settled, self._workload.file(self._played))
        self.random, self._sending = Random(f"fault {seed}"), None
        self._next = (Sender(self, way, Random(f"sender {seed}")), number)
        for state in self.workers:
            self.until(partial(_copied, state, self.folder / "copies" / state.name / str(number)))
        with ExitStack() as self.after_the_check:
            fault(self)
            self.rest()
            self.rows = expected.result()
            if found := checker.findings(self.history.records, self.rows) or self._replayed():
                raise Broken(found)

    def send(self):
        """Start the round's load. It goes on in the background."""
        (sender, number), rounds = self._next, self._workload.rounds
        self._sending = self._threads.submit(sender.send_round, rounds[number], rounds[:number])

    def rest(self):
        self.until(self._sending.done)
        self._sending.result()
        self.until(self.history.is_at_rest)

    def until(self, look):
        deadline = monotonic() + self._patience
        while not (found := look()):
            assert not self._is_over, "the trial is over"
            assert monotonic() < deadline, f"nothing came of {look}"
            if self._sending and self._sending.done():
                self._sending.result()
            for worker in list(self.workers.values()):
                has_failed = worker.poll() is not None and not self._doomed
                assert not has_failed, f"a worker ended:\n{worker.log.read_text()[-3000:]}"
            sleep(0.05)
        return found

    def start(self, state=None, namespace=None):
        """Without a folder, the worker gets the first that is not in use, with what is in it."""
        spare = (self.folder / f"state-{number}" for number in count())
        state = state or next(each for each in spare if each not in self.workers)
        state.mkdir(exist_ok=True)
        code = f"from faults import sabotage, traps\ntraps.Traps({str(self.folder / 'traps')!r})"
        code += f"\nsabotage.{self._sabotage}()" if self._sabotage else ""
        code += f"\nfrom faults import network\nnetwork.enter({namespace!r})" if namespace else ""
        options = ["--state", state, "--session-timeout", SESSION_SECONDS]
        log = self.folder / f"worker-{next(self._numbers)}.log"
        self.workers[state] = Forked(["worker", *self._where, *options], log, code)
        return state

    def said(self):
        """All that its workers have logged."""
        return "".join(log.read_text() for log in self.folder.glob("worker-*.log"))

    def until_said(self, state, words, more_than=0):
        self.until(lambda: self.workers[state].log.read_text().count(words) > more_than)

    def keep_workers(self, wanted):
        while len(self.workers) > wanted:
            _, worker = self.workers.popitem()
            worker.terminate()
            assert worker.wait(self._patience) == 0, worker.log.read_text()[-3000:]
        while len(self.workers) < wanted:
            self.until_said(self.start(), "took partition")

    def expect_an_end(self):
        self._doomed = True

    def ended(self, state):
        """Waits for the worker that was meant to end, and returns it."""
        self.until(lambda: self.workers[state].poll() is not None)
        worker = self.workers.pop(state)
        self._doomed = False
        return worker

    def set_trap(self, step, signal, cargo=None):
        trap = self.folder / "trap"
        trap.write_text(json.dumps({"signal": signal, "cargo": cargo}))
        trap.rename(self.folder / "traps" / step)

    def trapped(self):
        """Waits for a worker to spring the trap, and returns its state folder."""
        (sprung,) = self.until(lambda: list((self.folder / "traps").glob("sprung by *")))
        pid = int(sprung.name.split()[-1])
        sprung.unlink()
        return next(state for state, worker in self.workers.items() if worker.pid == pid)

    def _replayed(self):
        log = self.folder / f"replay-{self._played}.log"
        replay = Forked(["replay", "--verify", "--format", "csv", *self._where], log)
        self.cleanup.callback(replay.kill)
        status, said = replay.wait(self._patience), log.read_text()
        is_verified = f"Verified {len(self.history.records['runs'])} published runs" in said
        return [] if status == 0 and is_verified else [f"replay: {said[-1000:]}"]
