"""Judges the topics against `shadowsettle settle`. It imports nothing of the product's."""

import csv
import json
import subprocess
import sys
from collections import Counter, defaultdict
from decimal import Decimal
from functools import cache
from hashlib import sha256

EXPECT = "expect"
"""A header by which the sender says that a record must be `rejected` or `forwarded`."""
_BLANK = (Decimal(0), "complete", "")


@cache
def settled(events):
    """The rows that the command prints for some lines of events."""
    command = [sys.executable, "-m", "shadowsettle", "settle", "-", "--format", "csv"]
    done = subprocess.run(command, input=events, capture_output=True, check=True)
    return list(csv.DictReader(done.stdout.decode().splitlines()))


def findings(history, rows):
    """Each broken promise. `history` has every committed record, by the topic's short name."""
    finals, runs, running, rejected = (
        [json.loads(record.value) for record in history[name]]
        for name in ("amounts.final", "runs", "amounts.provisional", "rejected")
    )
    return [
        *_once(finals, runs),
        *_whole(finals, runs),
        *_deltas(finals),
        *_as_settled(finals, rows),
        *_converged(running, rows),
        *_only_news(running),
        *_routed(history["events"], rejected),
    ]


def _once(finals, runs):
    keys = [(f["day"], f["run"], f["ao"], f["charge"]) for f in finals]
    keys += [f["id"] for f in finals] + [(run["day"], run["run"]) for run in runs]
    for key, count in Counter(keys).items():
        if count > 1:
            yield f"doubled: {key} is there {count} times"


def _whole(finals, runs):
    of_run = defaultdict(list)
    for final in finals:
        of_run[final["day"], final["run"]].append(final)
    for key in sorted(of_run.keys() - {(run["day"], run["run"]) for run in runs}):
        yield f"not whole: {key} has finals and no run record"
    for run in runs:
        own = of_run[key := (run["day"], run["run"])]
        if len(own) != run["count"]:
            yield f"not whole: {key} has {len(own)} finals of {run['count']}"
        elif _checksum(own) != run["checksum"]:
            yield f"not whole: {key} does not match its checksum"


def _checksum(finals):
    listed = sorted(
        [f["id"], f["amount"], f["delta"], [[h["hour"], h["amount"]] for h in f["hours"]]]
        for f in finals
    )
    return sha256(json.dumps(listed, separators=(",", ":")).encode()).hexdigest()


def _parts(final):
    return [("", final), *((str(hour["hour"]), hour) for hour in final["hours"])]


def _deltas(finals):
    """What a billing system has posted is what the day's last run says."""
    last_run = {final["day"]: final["run"] for final in finals}
    posted, stated = defaultdict(Decimal), defaultdict(Decimal)
    for final in finals:
        for hour, part in _parts(final):
            key = final["day"], final["ao"], final["charge"], hour
            posted[key] += Decimal(part["delta"])
            if final["run"] == last_run[final["day"]]:
                stated[key] = Decimal(part["amount"])
    for key, total in posted.items():
        if total != stated[key]:
            yield f"deltas: those of {key} add up to {total}, not {stated[key]}"


def _as_settled(finals, rows):
    published = {
        (final["day"], final["run"], final["ao"], final["charge"], hour): (
            *(part[name] for name in ("amount", "delta", "quality")),
            " ".join(part["missing"]),
        )
        for final in finals
        for hour, part in _parts(final)
    }
    expected = {
        tuple(row[name] for name in ("day", "run", "ao", "charge", "hour")): tuple(
            row[name] for name in ("amount", "delta", "quality", "missing")
        )
        for row in rows
        if row["run"] != "provisional"
    }
    yield from _differences("finals", published, expected)


def _converged(running, rows):
    """Each hour is as `settle` last printed it, and a day's records add up to its total."""
    last_run = {row["day"]: row["run"] for row in rows}
    hours, totals = {}, {}
    for row in (row for row in rows if row["run"] == last_run[row["day"]]):
        key, amount = (row["day"], row["ao"], row["charge"]), Decimal(row["amount"])
        if row["hour"]:
            hours[*key, int(row["hour"])] = amount, row["quality"], row["missing"]
        else:
            totals[key] = amount
    latest = {
        (each["day"], each["ao"], each["charge"], each["hour"]): (
            Decimal(each["amount"]),
            each["quality"],
            " ".join(each["missing"]),
        )
        for each in running
    }
    sums = defaultdict(Decimal)
    for key, (amount, _, _) in latest.items():
        sums[key[:3]] += amount
    hourly = {key: value for key, value in latest.items() if key[3]}
    yield from _differences("provisional", hourly, hours, _BLANK)
    yield from _differences("provisional", sums, totals, 0)


def _only_news(running):
    """A worker that catches up must not publish an old amount, or the standing one, again."""
    standing = {}
    for each in running:
        key = each["day"], each["ao"], each["charge"], each["hour"]
        offset, content = each["position"]["offset"], {**each, "position": None}
        if key in standing and (offset <= standing[key][0] or content == standing[key][1]):
            yield f"old news: {key} is published again at offset {offset}"
        standing[key] = offset, content


def _routed(events, rejected):
    def marked(fate):
        own = (each for each in events if each.headers.get(EXPECT) == fate)
        return {f"{each.partition}:{each.offset}": 1 for each in own}

    places = [each["position"] for each in rejected]
    refused = Counter(place and f"{place['partition']}:{place['offset']}" for place in places)
    sources = (each.headers.get("shadowsettle-source") for each in events)
    forwarded = Counter(source.decode() for source in sources if source)
    yield from _differences("rejected", refused, marked(b"rejected"), 0)
    # Other records may be forwarded too, to keep them in order, but none twice.
    expected = dict.fromkeys(forwarded, 1) | marked(b"forwarded")
    yield from _differences("forwarded", forwarded, expected, 0)


def _differences(title, found, expected, absent=None):
    for key in sorted(found.keys() | expected.keys(), key=str):
        if found.get(key, absent) != expected.get(key, absent):
            yield f"{title}: {key} is {found.get(key, absent)}, not {expected.get(key, absent)}"
