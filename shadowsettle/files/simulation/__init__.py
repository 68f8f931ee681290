"""An invented operating day. No name or number in it is MISO's.

All arithmetic is on integers: kW for volumes, cents for prices and dollars.
"""

from shadowsettle.files.simulation.day import DEFAULT_DAY, SimulatedDay
from shadowsettle.files.simulation.sizes import SIZES

__all__ = ["DEFAULT_DAY", "SIZES", "SimulatedDay"]
