"""Runs a job in a process of its own, which is killed at a limit or when its client leaves."""

import logging
import multiprocessing
import os
import re
import signal
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from threading import Thread
from time import monotonic
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

from anyio import CancelScope, to_thread
from fastapi import HTTPException

from shadowsettle.dashboard.parameters import RequestContext
from shadowsettle.schemas.errors import BadInput

MEMORY_BYTES = 2 * 2**30
SECONDS = 300
_LOOK_SECONDS = 0.05
_WAY_OUT = "split the file, or use `shadowsettle reconcile`"
# A fork would copy the locks of the server's threads, and every owner's amounts.
_PROCESSES = multiprocessing.get_context("spawn")
log = logging.getLogger(__name__)
Result = TypeVar("Result")
Arguments = ParamSpec("Arguments")


@dataclass(frozen=True)
class Server:
    """The server, as a job reaches it."""

    pipe: Connection

    def ask(
        self,
        question: Callable[Concatenate[RequestContext, Arguments], Awaitable[Result]],
        *arguments: Arguments.args,
        **named: Arguments.kwargs,
    ) -> Result:
        """Have the server call a module's function. If that raises, the job is ended."""
        self.pipe.send(("ask", (question, arguments, named)))
        return cast(Result, self.pipe.recv())

    def allow(self, more_bytes: int, more_seconds: int) -> None:
        """Set what the job needs for the server's own data, beyond MEMORY_BYTES and SECONDS."""
        self.pipe.send(("allow", (more_bytes, more_seconds)))


async def run_apart(job: Callable[[Server], Result], context: RequestContext) -> Result:
    """The job, its questions and its result are pickled. Its refusals are raised here."""
    ours, theirs = _PROCESSES.Pipe()
    process = _PROCESSES.Process(target=_run, args=[theirs], daemon=True)
    try:
        with theirs:
            await to_thread.run_sync(process.start)
        assert process.pid
        await to_thread.run_sync(ours.send, job)
        return cast(Result, await _supervise(ours, process.pid, context))
    except (EOFError, ConnectionError):
        log.error("the process of an upload ended without an answer")
        raise HTTPException(500, "the server failed; its log has the cause") from None
    finally:
        if process.pid:
            process.kill()
            with CancelScope(shield=True):
                await to_thread.run_sync(process.join)
        ours.close()


async def _supervise(pipe: Connection, pid: int, context: RequestContext) -> Any:
    """The time that the job waits for the server's answers does not count."""
    most_bytes, most_seconds, seconds = MEMORY_BYTES, SECONDS, 0.0
    while True:
        started = monotonic()
        has_message = await to_thread.run_sync(pipe.poll, _LOOK_SECONDS)
        seconds += monotonic() - started
        await context.require_client()
        if _memory_bytes(pid) > most_bytes:
            problem = f"needs more than the limit of {most_bytes // 2**20:,} MiB of memory"
            raise HTTPException(413, f"the upload {problem}; {_WAY_OUT}")
        if seconds > most_seconds:
            problem = f"takes more than the limit of {most_seconds} seconds"
            raise HTTPException(413, f"the upload {problem}; {_WAY_OUT}")
        match await to_thread.run_sync(pipe.recv) if has_message else None:
            case "ask", (question, arguments, named):
                await to_thread.run_sync(pipe.send, await question(context, *arguments, **named))
            case "allow", (more_bytes, more_seconds):
                most_bytes, most_seconds = MEMORY_BYTES + more_bytes, SECONDS + more_seconds
            case "refused", (status, detail):
                raise HTTPException(status, detail)
            case "done", result:
                return result


def _memory_bytes(pid: int) -> int:
    """What is resident or swapped out. It is 0 on a system with no /proc."""
    with suppress(OSError):
        status = Path(f"/proc/{pid}/status").read_bytes()
        return 1024 * sum(map(int, re.findall(rb"Vm(?:RSS|Swap):\s*([0-9]+)", status)))
    return 0


def _run(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which ends this.
    Thread(target=_end_with_server, daemon=True).start()
    with suppress(OSError):  # If the machine runs out of memory, Linux kills this first.
        Path("/proc/self/oom_score_adj").write_text("1000", encoding="ascii")
    try:
        pipe.send(("done", pipe.recv()(Server(pipe))))
    except HTTPException as error:
        pipe.send(("refused", (error.status_code, error.detail)))
    except BadInput as error:
        pipe.send(("refused", (400, str(error))))
    except MemoryError:
        pipe.send(("refused", (413, f"the upload needs too much memory; {_WAY_OUT}")))


def _end_with_server() -> None:
    server = multiprocessing.parent_process()
    assert server
    server.join()
    os._exit(1)
