from types import SimpleNamespace

import pytest
from anyio import from_thread, to_thread

from shadowsettle.dashboard.routes import statements


@pytest.fixture
def uploads_in_a_thread(monkeypatch):
    """The same job, without a second for the imports of each new process."""

    async def run_here(job, context):
        def ask(question, *arguments):
            return from_thread.run(question, context, *arguments)

        return await to_thread.run_sync(job, SimpleNamespace(ask=ask, allow=lambda *_: None))

    monkeypatch.setattr(statements, "run_apart", run_here)
