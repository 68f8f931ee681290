"""Final amounts for a billing system. This is the one public Python API; docs/billing.md has it."""

from shadowsettle.billing.consumer import BrokenRun, Run, read_runs
from shadowsettle.billing.position import WrongPosition
from shadowsettle.schemas.amounts import Final, HourAmount
from shadowsettle.schemas.errors import Unavailable

__all__ = ["BrokenRun", "Final", "HourAmount", "Run", "Unavailable", "WrongPosition", "read_runs"]
