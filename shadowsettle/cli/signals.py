"""How a command that runs until it is stopped takes SIGTERM."""

import signal


def stop_on_sigterm_as_on_ctrl_c() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
