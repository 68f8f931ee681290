"""The long run of faults. docs/guarantees.md has the method and the figures."""

import multiprocessing
import shutil
import signal
from collections import Counter
from contextlib import ExitStack, suppress
from multiprocessing.connection import wait
from pathlib import Path
from tempfile import mkdtemp
from time import monotonic
from traceback import format_exc
from typing import NamedTuple

import click
from faults.brokers import Brokers
from faults.kinds import FAULTS
from faults.network import Network, NoNamespaces
from faults.plans import plans
from faults.sender import WAYS
from faults.trial import Trial

_PROCESSES = multiprocessing.get_context("spawn")
_MOST_TRIALS = 10_000


@click.command()
@click.option("--seed", default=1, show_default=True)
@click.option("--trials", default=50, show_default=True, help="Each has four rounds.")
@click.option("--network-trials", default=2, show_default=True, help="Each has four partitions.")
@click.option("--market-trials", default=3, show_default=True, help="Each has two large batches.")
@click.option("--only", multiple=True, help="Play just this trial, such as 17 or market-0.")
@click.option(
    "--jobs",
    type=click.IntRange(1),
    default=1,
    show_default=True,
    help="Trials to play at once. Each job has its own brokers.",
)
def main(seed, trials, network_trials, market_trials, only, jobs):
    """Plays rounds, each with a fault and a careless producer, and checks the topics after each."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    counts = [_MOST_TRIALS] * 3 if only else [trials, network_trials, market_trials]
    chosen = [plan for plan in plans(seed, *counts) if not only or plan.name in only]
    if unknown := set(only) - {plan.name for plan in chosen}:
        raise click.BadParameter(f"there is no trial {min(unknown)}", param_hint="--only")
    # Trials on like clusters follow one another, so that a job seldom has to start a new one.
    chosen.sort(key=lambda plan: (-plan.brokers, not plan.has_network))
    folder, tally = Path(mkdtemp(prefix="shadowsettle-faults-")), Tally(chosen)
    try:
        _share_out(seed, chosen, jobs, folder, tally)
    finally:
        tally.report()
    if failed := [*tally.failed, *tally.unfinished]:
        again = " ".join(f"--only {name}" for name in failed)
        raise click.ClickException(f"the logs are in {folder}. Replay with --seed {seed} {again}")
    shutil.rmtree(folder)


class Result(NamedTuple):
    name: str
    outcome: str
    """`passed`, `failed` or `skipped`."""
    rounds: list
    """Those that passed."""
    figures: Counter


class Tally:
    def __init__(self, chosen):
        self.unfinished, self.failed = [plan.name for plan in chosen], []
        self._passed, self._figures, self._outcomes = Counter(), Counter(), Counter()
        self._began = monotonic()

    def say(self, text):
        click.echo(f"{monotonic() - self._began:5.0f} s  {text}")

    def add(self, result):
        self.unfinished.remove(result.name)
        self.failed += [result.name] * (result.outcome == "failed")
        self._outcomes[result.outcome] += 1
        self._passed.update(name for each in result.rounds for name in each)
        self._figures.update(result.figures)
        self.say(f"trial {result.name} {result.outcome}")

    def report(self):
        counts = {name: self._passed[name] for name in (*FAULTS, *WAYS)} | self._figures
        for name, times in counts.items():
            click.echo(f"{times:7}  {name}")
        ends = [f"{self._outcomes[each]} {each}" for each in ("passed", "failed", "skipped")]
        self.say(
            f"{self._passed.total() // 2} rounds passed. "
            f"Trials: {', '.join(ends)}, {len(self.unfinished)} unfinished."
        )


def _share_out(seed, chosen, count, folder, tally):
    """Each job is a process, which is handed its next plan when it has reported on the last."""
    waiting, jobs = list(chosen), {}

    def hand_out(pipe):
        """Only the first job runs three brokers: several such clusters would starve each other."""
        fit = [plan for plan in waiting if plan.brokers == 1 or pipe is next(iter(jobs))]
        pipe.send(waiting.pop(waiting.index(fit[0])) if fit else None)

    try:
        for _ in range(min(count, len(chosen))):
            ours, theirs = _PROCESSES.Pipe()
            jobs[ours] = _PROCESSES.Process(target=_job, args=(seed, folder, theirs))
            jobs[ours].start()
            theirs.close()
            hand_out(ours)
        while jobs:
            for pipe in wait(list(jobs)):
                try:
                    message = pipe.recv()
                except EOFError:
                    jobs.pop(pipe).join()
                    continue
                if isinstance(message, str):
                    tally.say(message)
                else:
                    tally.add(message)
                    hand_out(pipe)
    finally:
        for job in jobs.values():
            job.terminate()
        for job in jobs.values():
            job.join()


def _job(seed, folder, pipe):
    # Ctrl-C reaches every process. A job must be stopped only once, or it would not clean up.
    signal.signal(signal.SIGINT, lambda *arguments: None)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    brokers = None
    with suppress(KeyboardInterrupt), ExitStack() as cluster:
        while plan := pipe.recv():
            passed, figures, outcome = [], Counter(), "passed"
            try:
                is_fit = brokers and brokers.count == plan.brokers and not brokers.network
                if plan.has_network or not is_fit:
                    cluster.close()
                    brokers = _started(plan, folder, cluster)
                figures = _play(seed, plan, brokers, folder, passed, pipe.send)
            except NoNamespaces as error:
                pipe.send(f"trial {plan.name}: {error}")
                brokers, outcome = None, "skipped"
            except Exception:  # noqa: BLE001 - it is reported, and the other trials go on
                pipe.send(f"trial {plan.name} FAILED\n{format_exc()}")
                # The next trial gets a new cluster, since a node may have been left down.
                brokers, outcome = None, "failed"
            pipe.send(Result(plan.name, outcome, passed, figures))


def _started(plan, folder, cluster):
    network = cluster.enter_context(Network()) if plan.has_network else None
    brokers = Brokers(folder / f"cluster-{plan.name}", plan.brokers, network)
    return cluster.enter_context(brokers).started()


def _play(seed, plan, brokers, folder, passed, say):
    place, workload = folder / f"trial-{plan.name}", plan.workload(seed)
    with Trial(brokers.servers, place, workload, brokers, patience=300) as trial:
        for index, (fault, way) in enumerate(plan.rounds):
            say(f"trial {plan.name}: {fault}; {way}")
            trial.play(FAULTS[fault], way, f"{seed} {plan.name} {index}")
            passed.append((fault, way))
    said = trial.said()
    found = Counter({f"records in {name}": len(r) for name, r in trial.history.records.items()})
    found["runs deferred"] = said.count("INFO deferred")
    found["batches or takeovers given up"] = said.count("will be taken again")
    found["damaged databases emptied"] = said.count("rebuilding partition")
    return found + Counter(trial.notes)


if __name__ == "__main__":
    main()
