"""The faults. Each starts the round's load, and returns only if it really struck."""

import os
import resource
import shutil
import subprocess
from contextlib import suppress
from functools import partial
from pathlib import Path
from signal import SIGCONT, SIGKILL, SIGSTOP, SIGTERM
from time import monotonic

from faults.network import CUTS
from faults.traps import CARGOES, MARKET_SIZE, OF_A_BATCH, OF_A_TAKEOVER
from faults.trial import SESSION_SECONDS


def _struck(trial, signal, step=None, cargo=None):
    """Sends the load, and returns the state folder of the worker that got the signal."""
    step = step or trial.random.choice(OF_A_BATCH)
    cargo = cargo or trial.random.choice([*CARGOES, "runs"])
    if step in OF_A_TAKEOVER:
        # Only a worker without state is sure to have something to catch up on.
        trial.keep_workers(1)
        trial.set_trap(step, signal)
        trial.start(trial.folder / f"state-new-{trial.random.getrandbits(32)}")
    else:
        trial.set_trap(step, signal, cargo)
    trial.send()
    return trial.trapped()


def _killed(trial, step=None, cargo=None):
    trial.expect_an_end()
    state = _struck(trial, SIGKILL, step, cargo)
    assert trial.ended(state).returncode == -SIGKILL
    return state


def _paused(trial, step=None, cargo=None):
    state = _struck(trial, SIGSTOP, step, cargo)
    status = Path(f"/proc/{trial.workers[state].pid}/status")
    trial.until(lambda: not status.exists() or "(stopped)" in status.read_text())
    return state


def kill(trial, step=None, cargo=None):
    trial.start(_killed(trial, step, cargo))


def pause(trial, step=None, cargo=None):
    """Another worker does the whole round. The paused one then goes on where it stood."""
    trial.keep_workers(1 if step in OF_A_TAKEOVER else 2)
    state, paused_at = _paused(trial, step, cargo), monotonic()
    trial.rest()
    # The round may have been over already, and the pause must still outlast the session.
    trial.until(lambda: monotonic() > paused_at + 3 * SESSION_SECONDS)
    worker = trial.workers[state]
    taken = worker.log.read_text().count("took partition")
    worker.send_signal(SIGCONT)
    trial.until_said(state, "took partition", more_than=taken)


def join(trial):
    trial.keep_workers(min(len(trial.workers), 2))
    busy = trial.workers[_paused(trial, cargo="events")]
    joining = trial.start()
    busy.send_signal(SIGCONT)
    trial.until_said(joining, "took partition")


def leave(trial):
    trial.keep_workers(max(len(trial.workers), 2))
    trial.expect_an_end()
    worker = trial.ended(_struck(trial, SIGTERM))
    assert worker.returncode == 0, worker.log.read_text()[-3000:]


def _with_state(spoil, trial):
    """With no other worker, the spoiled state is the one that has to serve."""
    trial.keep_workers(1)
    state = _killed(trial, "stored", "runs")
    spoil(trial, state)
    trial.start(state)


def _empty(folder):
    for each in folder.iterdir():
        shutil.rmtree(each)


def _wipe(trial, state):
    _empty(state)


def _put_back_a_copy(trial, state):
    _empty(state)
    copies = sorted((trial.folder / "copies" / state.name).iterdir())
    shutil.copytree(copies[int(trial.random.random() * len(copies))], state, dirs_exist_ok=True)


def _corrupt(trial, state):
    """In each partition's database, one kind of file is flipped, cut short, or deleted."""
    random = trial.random
    for database in sorted(state.glob("*/*")):
        kinds = random.sample(["*.sst", "*.log", "MANIFEST-*", "CURRENT"], 4)
        how, share = random.choice(["flip", "flip", "cut", "delete"]), random.random()
        for file in next(found for kind in kinds if (found := list(database.glob(kind)))):
            data = bytearray(file.read_bytes())
            place = int(share * len(data))
            flipped = bytes(byte ^ 0xFF for byte in data[place : place + 4])
            data[place : place + 4 if how == "flip" else None] = flipped * (how == "flip")
            file.unlink() if how == "delete" else file.write_bytes(data)


def full_disk(trial):
    """The worker must stop, say why, and go on from the same state once there is room."""
    trial.keep_workers(0)
    state = trial.folder / f"small-disk-{trial.random.getrandbits(32)}"
    state.mkdir()
    is_mounted = _mounted(trial, state)
    trial.until_said(trial.start(state), "took partition", more_than=trial.partitions - 1)
    trial.expect_an_end()
    if is_mounted:
        with suppress(OSError), (state / "ballast").open("wb", buffering=0) as ballast:
            while True:
                ballast.write(bytes(4096))
    else:
        worker = trial.workers[state]
        room = worker.log.stat().st_size + 16_384  # Its last words still fit.
        resource.prlimit(worker.pid, resource.RLIMIT_FSIZE, (room, room))
    trial.send()
    worker, cause = trial.ended(state), "No space left" if is_mounted else "File too large"
    last_words = worker.log.read_text().rpartition("Error: cannot ")[2]
    assert (worker.returncode, cause in last_words) == (1, True), last_words[-3000:]
    trial.notes.append("a full tmpfs" if is_mounted else "a file size limit")
    (state / "ballast").unlink(missing_ok=True)
    if is_mounted:
        subprocess.run(["mount", "-o", "remount,size=256m", state], check=True)
    trial.start(state)


def _mounted(trial, folder):
    """It is smaller than what RocksDB reserves for its files, so no write has room in advance."""
    command = ["mount", "-t", "tmpfs", "-o", "size=3m", "tmpfs", folder]
    if os.geteuid() or subprocess.run(command, capture_output=True).returncode:
        return False
    trial.cleanup.callback(subprocess.run, ["umount", folder], check=True)
    return True


def _stop_a_broker(trial, how, cargo=None):
    """It goes in the middle of a batch. It leads a partition of ours, or the transactions."""
    topic = trial.random.choice([f"{trial.prefix}.events", "__transaction_state"])
    partition = trial.random.randrange(trial.partitions) if topic.endswith("events") else 0
    node = trial.brokers.leader_of(topic, partition)
    worker = trial.workers[_paused(trial, trial.random.choice(OF_A_BATCH[:4]), cargo)]
    trial.brokers.stop(node, how)
    worker.send_signal(SIGCONT)
    return node


def _bring_back(trial, node):
    trial.brokers.start(node)
    trial.until(trial.brokers.is_whole)


def restart_broker(trial, how, cargo=None):
    _bring_back(trial, _stop_a_broker(trial, how, cargo))


def lose_broker(trial):
    """The round is finished and checked on the two that are left."""
    trial.after_the_check.callback(_bring_back, trial, _stop_a_broker(trial, SIGKILL))


def _cut_off(trial, how, step):
    """The only worker loses the broker in the middle of a batch, and goes on running."""
    network = trial.brokers.network
    trial.keep_workers(0)
    state = trial.start(namespace=network.name)
    trial.until_said(state, "took partition", more_than=trial.partitions - 1)
    _paused(trial, step)
    network.cut(how)
    trial.workers[state].send_signal(SIGCONT)
    return state


def _times_said(trial, state, words):
    return trial.workers[state].log.read_text().count(words)


def _healed(trial, how, state):
    """What TCP kept trying to send now arrives late. The worker must then work again."""
    taken = _times_said(trial, state, "took partition")
    trial.brokers.network.heal(how)
    trial.until_said(state, "took partition", more_than=taken)


def cut_off_and_replaced(trial, how):
    """Another worker does the whole round meanwhile."""
    state = _cut_off(trial, how, trial.random.choice(OF_A_BATCH))
    trial.until_said(trial.start(), "took partition", more_than=trial.partitions - 1)
    trial.rest()
    _healed(trial, how, state)


def cut_off_alone(trial, how):
    """It lasts until the worker has given up a batch, without knowing what became of it."""
    state = _cut_off(trial, how, trial.random.choice(OF_A_BATCH[:3]))
    lost = _times_said(trial, state, "will be taken again")
    trial.until_said(state, "will be taken again", more_than=lost)
    _healed(trial, how, state)


OF_WORKERS = {
    **{f"kill: {step}": partial(kill, step=step) for step in (*OF_A_TAKEOVER, *OF_A_BATCH)},
    "pause in a batch": pause,
    "pause in a takeover": partial(pause, step="adopting"),
    "join": join,
    "leave": leave,
    "wiped state": partial(_with_state, _wipe),
    "stale state": partial(_with_state, _put_back_a_copy),
    "corrupt state": partial(_with_state, _corrupt),
    "full disk": full_disk,
}
OF_ONE_BROKER = {
    "broker restarted": partial(restart_broker, how=SIGTERM),
    "broker killed": partial(restart_broker, how=SIGKILL),
}
OF_THREE_BROKERS = {"one broker of three lost": lose_broker}
OF_THE_NETWORK = {
    f"network cut {how}, {name}": partial(fault, how=how)
    for name, fault in (("worker replaced", cut_off_and_replaced), ("worker alone", cut_off_alone))
    for how in CUTS
}
OF_A_MARKET_BATCH = {
    **{
        f"market batch, kill: {step}": partial(kill, step=step, cargo=MARKET_SIZE)
        for step in OF_A_BATCH[1:5]
    },
    "market batch, pause": partial(pause, step="half sent", cargo=MARKET_SIZE),
    "market batch, broker killed": partial(restart_broker, how=SIGKILL, cargo=MARKET_SIZE),
}
FAULTS = OF_WORKERS | OF_ONE_BROKER | OF_THREE_BROKERS | OF_THE_NETWORK | OF_A_MARKET_BATCH
