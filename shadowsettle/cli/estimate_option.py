"""`--estimate`, for the commands that settle files."""

from datetime import datetime

import click

from shadowsettle.schemas.market_time import EST

estimate_option = click.option(
    "--estimate",
    "estimates_at",
    is_flag=True,
    callback=lambda context, option, is_given: datetime.now(EST) if is_given else None,
    help="Estimate the market figures and late meters that a day lacks, from other days.",
)
"""It passes `estimates_at`, as FileSource takes it: the present moment, or None."""
