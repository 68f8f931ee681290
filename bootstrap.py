"""Sets a clone up in .venv, then runs the tests or a shadowsettle command.

python3 bootstrap.py demo [--exit]
python3 bootstrap.py test [pytest's arguments]
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

IN_PARALLEL = ["--numprocesses=2", "--dist=loadgroup"]
OLDEST_PYTHON = (3, 11)
ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / "bin" / "python"


def install(extra: str) -> None:
    """Install the project with an extra, unless that was done for this pyproject.toml."""
    stamp = ENVIRONMENT / f"installed-{extra}"
    wanted = hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print("Installing shadowsettle into .venv ...", file=sys.stderr)
    if not (ENVIRONMENT / "bin" / "pip").exists():
        venv.create(ENVIRONMENT, with_pip=True, symlinks=True)
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.run([*pip, "--editable", f".[{extra}]"], cwd=ROOT, check=False).returncode:
        sys.exit("The installation failed; pip's reason is above.")
    stamp.write_text(wanted)


def main(arguments: list[str]) -> None:
    if tuple(sys.version_info) < OLDEST_PYTHON:
        sys.exit(f"shadowsettle needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    if not arguments:
        sys.exit(__doc__)
    if arguments[0] == "test":
        install("dev")
        os.chdir(ROOT)
        os.execv(PYTHON, [str(PYTHON), "-m", "pytest", *IN_PARALLEL, *arguments[1:]])
    install("docker")
    command = str(ENVIRONMENT / "bin" / "shadowsettle")
    os.execv(command, [command, *arguments])


if __name__ == "__main__":
    main(sys.argv[1:])
