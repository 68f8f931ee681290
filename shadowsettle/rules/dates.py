"""The operating days from which rules hold (MS-OP-029 section G)."""

RAMP_TOLERANCE = "2019-05-01"
"""Not in the guide: the day that MISO planned for the band of FERC docket ER19-199."""
SHORT_TERM_RESERVE = "2021-12-07"
STORAGE = "2022-06-06"
CAPACITY_ADJUSTMENT = "2022-09-15"
FORCED_OFF_ASSETS = "2024-06-03"
HISTORIC_UNIT_MW = "2024-09-01"
ELIGIBILITY_REMOVAL = "2024-09-10"

FIRST_COVERED_DAY = "2023-06-01"
"""Revision 48 rewrote mitigation and resource adequacy, and the guide keeps no earlier text."""
