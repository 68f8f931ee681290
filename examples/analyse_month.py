"""A month's analysis with pandas, and a plot of it. It needs pandas and Matplotlib.

    python examples/analyse_month.py DIR 2026-10 october.png

DIR is a book, or any folder of files that `settle` reads.
"""

import calendar
import sys
from pathlib import Path

from matplotlib.figure import Figure

import shadowsettle


def main(folder: str, month: str, picture: str) -> int:
    year, number = map(int, month.split("-"))
    first, last = f"{month}-01", f"{month}-{calendar.monthrange(year, number)[1]}"
    with shadowsettle.read(book=folder) as results:
        by_charge = results.amounts(by="charge", from_day=first, to_day=last).to_pandas()
        by_day = results.amounts(by=["day", "node"], from_day=first, to_day=last).to_pandas()
        refused = results.refusals().column("reason").to_pylist()
        warnings = set(results.warnings().column("text").to_pylist())
    for text in (*refused, *sorted(warnings)):
        print(f"warning: {text}", file=sys.stderr)
    if by_day.empty:
        print(f"There are no amounts in {month}.", file=sys.stderr)
        return 1

    # pandas holds the amounts as Decimal, so these sums are exact.
    net, estimated = by_charge["amount"].sum(), by_charge["estimated"].sum()
    print(f"{month}: net {net:,}, of which {estimated:,} is estimated")
    if lacking := list(by_charge.loc[by_charge["quality"] == "incomplete", "charge"]):
        print(f"It is incomplete, in {' '.join(lacking)}")
    largest = by_charge.sort_values("amount", key=abs, ascending=False).head(5)
    print(largest[["charge", "amount", "quality"]].to_string(index=False))

    # Only the picture uses floats.
    by_day["node"] = by_day["node"].fillna("no node")
    dollars = by_day.pivot(index="day", columns="node", values="amount").astype(float)
    figure = Figure(figsize=(10, 5), layout="constrained")
    axes = dollars.fillna(0).plot.bar(stacked=True, ax=figure.subplots())
    axes.set(title=f"Settlement by node, {month}", xlabel="", ylabel="Dollars charged")
    for label in axes.get_legend().get_texts():
        label.set_parse_math(False)  # A name with a dollar sign stays text.
    figure.savefig(Path(picture))
    return 0


if __name__ == "__main__":
    if len(sys.argv) != len(("script", "folder", "month", "picture")):
        sys.exit(__doc__)
    sys.exit(main(*sys.argv[1:]))
