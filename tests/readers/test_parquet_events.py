"""Events as Parquet columns mean what the same events mean as lines of JSON."""

import gzip
import io
import json
import random
import re
from datetime import date, datetime
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from file_reading import zipped
from support import cli, write_events

from shadowsettle.feeds import file_checkpoints
from shadowsettle.feeds.folder_watch import FolderWatch
from shadowsettle.ledger.entries import Entry, read_entry
from shadowsettle.ledger.ledger import Ledger
from shadowsettle.publishing.framing import FRAME_BYTES, framed
from shadowsettle.readers import limits
from shadowsettle.readers.choices import NO_CHOICES, Choices
from shadowsettle.readers.reading import read_bytes, read_paths
from shadowsettle.schemas.errors import BadInput
from shadowsettle.service.file_source import FileSource
from shadowsettle.service.intake import Intake
from shadowsettle.state.fact_columns import Role

DAY, NEXT_DAY = "2026-10-01", "2026-10-02"
LOAD = {"type": "node", "node": "ACME.LOAD", "from": DAY, "kind": "LZN", "owner": "ACME"}
AT_LOAD = {"type": "schedule", "day": DAY, "hour": 1, "node": "ACME.LOAD"}


def whole(event):
    return {"type": event["type"], "event": json.dumps(event)}


def run(code="S7"):
    return whole({"type": "run", "day": DAY, "run": code})


def long(name, value, **fields):
    return AT_LOAD | {"determinant": name, "value": value} | fields


def write(path, rows, types=None, **options):
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {n: pa.array([row.get(n) for row in rows], (types or {}).get(n)) for n in names}
    pq.write_table(pa.table(columns), path, **options)
    return path


def as_event(row):
    if "event" in row:
        return json.loads(row["event"])
    fields = {name: each for name, each in row.items() if each is not None}
    values = {name: fields.pop(name) for name in list(fields) if name.isupper()}
    if "determinant" in fields:
        values = {fields.pop("determinant"): fields.pop("value", None)}
    return fields | {"values": values}


def standing(ledger):
    """The value that holds each slot, and the owners that were stated."""
    found = {}
    for day in ledger.days:
        for page in ledger.history(day).pages(lambda series: series.role != Role.SUPERSEDED):
            for key, time, text in zip(page.keys, page.times, page.values.to_pylist(), strict=True):
                place, owner = page.segment.keys[key]
                found[day, page.series, place, time] = text and Decimal(text), owner
    return found


def outcome(path):
    """What stands after a file, and why each row was refused, by its number from 0."""
    refused = []
    source = FileSource(Intake(on_refusal=refused.append))
    list(source.read("", [path]))
    first = path.suffix == ".jsonl"
    reasons = {
        int(re.findall("[0-9]+", each.source)[-1]) - first: each.reason.removeprefix(each.source)
        for each in refused
    }
    return standing(source._ledger), reasons


def published(path):
    """What stands once a worker has applied the records that `publish` would send."""
    ledger = Ledger()
    for entry in Intake().entries("", [path]):
        for _, data in framed([entry]) if entry.size else ():
            assert len(data) <= FRAME_BYTES
            try:
                ledger.apply(read_entry(data))
            except BadInput as error:
                assert "conflict" in str(error)
    return standing(ledger)


def random_row(dice, is_wide):
    def one(*usual, odd=()):
        return dice.choice(odd if odd and dice.random() < 0.03 else usual)

    def value(name):
        usual = ("Y", "n", "1") if name == "WHOLE_MARKET" else ("1", "2.50", "-.5", "1e2", None)
        return one(*usual, odd=("", "1,5", "Y", "1" * 31, "7"))

    node = {"node": one("A", "B", odd=(" A", "", None))}
    place, names = one(
        (node, ["RT_LMP_EN", "RT_LMP_EN_INT", "RT_LMP_CG", "DA_LMP_EN"]),
        (node | {"ao": one("ACME", None)}, ["RT_ACT_MTR", "DA_SCHD"]),
        (node | {"ao": "ACME"}, ["DA_VSCHD"]),
        ({"contract": "C"}, ["DA_FIN", "RT_PHYS"]),
        ({"hour": None, "interval": None}, ["WHOLE_MARKET", "ENERGY_MKT_RATE"]),
        odd=[(node, ["DA_FIN"])],
    )
    row = {
        "type": one("price", "meter", odd=("prices", "run", None)),
        "day": one(DAY, NEXT_DAY, odd=("2026-02-30", "10/1/2026", None)),
        "hour": one(1, 1, 24, None, odd=(0, 25)),
        "interval": one(None, None, None, 1, 12, odd=(13,)),
        "revision": one(None, None, None, 0, 2, odd=(-1,)),
        "preliminary": one(None, None, False, True),
        "basis": one(None, odd=("ex_ante", "guess")),
        "statement": one(None, False, odd=(True,)),
    } | place
    if is_wide:
        return row | {n: value(n) or "3" for n in dice.sample(names, min(len(names), one(1, 2)))}
    name = one(*names, odd=["RT_LMP_EM"])
    return row | {"determinant": name, "value": value(name)}


@pytest.mark.parametrize("is_wide", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_random_rows_stand_and_are_refused_as_in_json(tmp_path, seed, is_wide):
    dice = random.Random(seed)
    rows = [random_row(dice, is_wide) for _ in range(400)]
    # A JSON event names its determinants in the order of the columns.
    names = list(dict.fromkeys(name for row in rows for name in row))
    rows = [{name: row[name] for name in names if name in row} for row in rows]
    path = write(tmp_path / "a.parquet", rows, row_group_size=dice.choice([7, 90, 400]))
    write_events(tmp_path / "a.jsonl", map(as_event, rows))
    facts, reasons = outcome(tmp_path / "a.jsonl")
    assert len(facts) > 50
    assert len(reasons) > 50
    assert outcome(path) == (facts, reasons)
    assert published(path) == facts


def test_the_facts_of_a_place_are_published_in_one_row(tmp_path):
    path = write(tmp_path / "a.pq", [long("DA_SCHD", "10"), long("DA_LMP_EN", "30")])
    ((day, data),) = framed(list(read_paths([path])))
    row = {"node": "ACME.LOAD", "values": {"DA_SCHD": "10", "DA_LMP_EN": "30"}}
    assert json.loads(data) == {"type": "schedule", "day": day, "hour": 1, "rows": [row]}


def energy(result):
    rows = (line.split(",") for line in result.stdout.splitlines())
    return [(row[1], row[5]) for row in rows if row[3:5] == ["DA_ASSET_EN", ""]]


def settle(*paths, **options):
    return cli("settle", *paths, "--format", "csv", **options)


def book():
    """10 MW at $30.25, and then at $31."""
    first = [whole(LOAD), long("DA_SCHD", "10"), long("DA_LMP_EN", "30.25"), run()]
    return [*first, long("DA_LMP_EN", "31"), run("S14")]


BOTH_RUNS = [("S7", "302.50"), ("S14", "310.00")]


def test_a_run_sees_exactly_the_rows_before_it(tmp_path):
    assert energy(settle(write(tmp_path / "a.parquet", book()))) == BOTH_RUNS


def test_it_is_read_from_archives_and_standard_input(tmp_path):
    data = write(tmp_path / "a.parquet", book()).read_bytes()
    for packed in (gzip.compress(data), zipped({"a.parquet": data})):
        (tmp_path / "packed").write_bytes(packed)
        assert energy(settle(tmp_path / "packed")) == BOTH_RUNS
    assert energy(settle("-", input=data)) == BOTH_RUNS


@pytest.mark.parametrize(
    "options",
    [
        {"use_dictionary": False},
        {"write_statistics": False},
        {"use_dictionary": False, "column_encoding": {"value": "DELTA_BYTE_ARRAY"}},
        {"use_dictionary": False, "column_encoding": {"node": "DELTA_LENGTH_BYTE_ARRAY"}},
        {"types": {"node": pa.large_string(), "value": pa.string_view(), "event": pa.json_()}},
        {"types": {"node": pa.dictionary(pa.int8(), pa.string()), "hour": pa.float64()}},
        {"row_group_size": 1},
    ],
)
def test_any_encoding_is_read(tmp_path, options):
    assert energy(settle(write(tmp_path / "a.parquet", book(), **options))) == BOTH_RUNS


@pytest.mark.parametrize(
    ("cell", "kind", "stored"),
    [
        (31.27, pa.float64(), "31.27"),
        (31.27, pa.float32(), "31.27"),
        (0.1 + 0.2, pa.float64(), "0.30000000000000004"),
        (1e-9, pa.float64(), "0.000000001"),
        (Decimal("100.000"), pa.decimal128(9, 3), "100"),
        (Decimal("100"), pa.decimal128(9, 0), "100"),
        (Decimal("-10.050"), pa.decimal32(9, 3), "-10.05"),
        (Decimal("0"), pa.decimal128(38, 18), "0"),
        (Decimal("1.5E-10"), pa.decimal128(38, 18), "0.00000000015"),
        (2**64 - 1, pa.uint64(), "18446744073709551615"),
    ],
)
def test_typed_values(tmp_path, cell, kind, stored):
    facts, reasons = outcome(write(tmp_path / "a.pq", [long("DA_SCHD", cell)], {"value": kind}))
    assert ([value for value, _ in facts.values()], reasons) == ([Decimal(stored)], {})


def test_booleans_are_flags_and_no_numbers(tmp_path):
    flag = {"type": "determinant", "day": DAY, "determinant": "WHOLE_MARKET", "value": True}
    facts, reasons = outcome(write(tmp_path / "a.pq", [flag, long("DA_SCHD", True)]))
    assert [value for value, _ in facts.values()] == [1]
    assert reasons == {1: ": values.DA_SCHD: must be a decimal number, not True"}


def test_nan_and_infinity_refuse_their_rows(tmp_path):
    rows = [long("DA_SCHD", each) for each in (5.0, float("nan"), float("-inf"))]
    facts, reasons = outcome(write(tmp_path / "a.pq", rows))
    assert [value for value, _ in facts.values()] == [5]
    problem = ": values.DA_SCHD: must be a decimal number, not "
    assert reasons == {1: problem + "NaN", 2: problem + "-Infinity"}


def test_a_day_is_a_date_or_a_midnight(tmp_path):
    for day in (date(2026, 10, 1), datetime(2026, 10, 1)):
        facts, _ = outcome(write(tmp_path / "a.pq", [long("DA_SCHD", "1", day=day)]))
        assert [slot[0] for slot in facts] == [DAY]
    facts, reasons = outcome(
        write(tmp_path / "a.pq", [long("DA_SCHD", "1", day=datetime(2026, 10, 1, 5))])
    )
    assert not facts
    assert reasons[0].startswith(": day:")


def test_null_withdraws_in_the_long_form_only(tmp_path):
    facts, _ = outcome(write(tmp_path / "a.pq", [long("DA_SCHD", "1"), long("DA_SCHD", None)]))
    assert list(facts.values()) == [(None, "")]
    for size in (1, 2):
        wide = [AT_LOAD | {"DA_SCHD": "1"}, AT_LOAD | {"DA_SCHD": None}]
        facts, reasons = outcome(write(tmp_path / "a.pq", wide, row_group_size=size))
        assert (list(facts.values()), reasons) == ([(1, "")], {})


def test_an_event_must_agree_with_the_rest_of_its_row(tmp_path):
    rows = [whole(LOAD) | {"day": DAY}, run() | {"day": NEXT_DAY}, long("DA_SCHD", "1") | run()]
    _, reasons = outcome(write(tmp_path / "a.pq", rows))
    assert list(reasons) == [1, 2]
    assert reasons[1] == ": day: is '2026-10-02', but the row's `event` does not say so"


def test_explain_cites_the_row(tmp_path):
    rows = [whole(LOAD), long("DA_SCHD", "10", revision=3), long("DA_LMP_EN", "30"), run()]
    path = write(tmp_path / "a.parquet", rows, row_group_size=2)
    result = cli("explain", path, "--ao", "ACME", "--charge", "DA_ASSET_EN", "--hour", "1")
    shown = " ".join(result.stdout.split())
    assert "a.parquet rows[1], revision 3" in shown
    assert "a.parquet rows[2]" in shown


def test_other_days_are_passed_over_but_not_their_registrations(tmp_path):
    rows = [whole(LOAD), long("DA_SCHD", "1"), long("DA_SCHD", "2", day=NEXT_DAY)]
    path = write(tmp_path / "a.parquet", rows, row_group_size=2)
    registration, facts = read_paths([path], choices=Choices(only_days=(NEXT_DAY, NEXT_DAY)))
    assert json.loads(registration.data) == LOAD
    assert facts.days == [NEXT_DAY]
    assert json.loads(facts.data)["rows"] == [as_event(rows[2])]


@pytest.mark.parametrize("is_zipped", [False, True])
def test_a_table_learns_the_names_and_days_of_a_parquet_book(tmp_path, is_zipped):
    path = write(tmp_path / "z.parquet", [whole(LOAD), long("DA_LMP_EN", "30")])
    if is_zipped:
        path.write_bytes(zipped({"z.parquet": path.read_bytes()}))
    (tmp_path / "a.csv").write_text("Day,HE,Node,DA_SCHD\n10/1/2026,1,acme.load,10\n")
    assert energy(settle(tmp_path)) == [("provisional", "300.00")]


def test_a_rate_for_a_month_holds_on_the_days_of_a_parquet_book(tmp_path):
    (tmp_path / "a.csv").write_text("Month,ENERGY_MKT_RATE\n2026-10,0.09\n")
    write(tmp_path / "b.parquet", [long("DA_SCHD", "10")])
    rate, facts = (
        each
        for each in read_paths([tmp_path], choices=Choices(whole_terms=False))
        if hasattr(each, "data")
    )
    assert (rate.day_of_term, type(facts)) == (DAY, Entry)


def test_a_watch_knows_a_file_that_was_only_saved_otherwise(tmp_path):
    def checkpoint(**options):
        write(tmp_path / "a.parquet", book(), **options)
        folder = FolderWatch(tmp_path, 0)
        (due,) = folder.look(0) or folder.look(1)
        reading = file_checkpoints.read(due, "", NO_CHOICES)
        return reading.checkpoint(len(reading.parts))

    first, second = checkpoint(), checkpoint(compression="zstd")
    assert (first.count, first.digest) == (5, second.digest)


def test_damage_is_refused_from_its_row_group_on(tmp_path):
    path = write(tmp_path / "a.pq", book(), row_group_size=4, write_page_checksum=True)
    data = bytearray(path.read_bytes())
    data[pq.read_metadata(path).row_group(1).column(5).data_page_offset - 1] ^= 1
    path.write_bytes(data)
    result = settle(path)
    assert (result.exit_code, energy(result)) == (1, BOTH_RUNS[:1])
    assert "damaged or cut short, and is not read from rows[4] on" in result.stderr


def test_a_changed_byte_never_raises():
    dice, data = random.Random(1), write(io.BytesIO(), book(), compression="none").getvalue()
    for _ in range(400):
        changed = bytearray(data)
        changed[dice.randrange(4, len(data))] = dice.randrange(256)
        assert list(read_bytes("a.parquet", bytes(changed)))


def test_files_that_cannot_be_read(tmp_path, monkeypatch):
    def refusal(data):
        (tmp_path / "a.pq").write_bytes(data)
        (found,) = read_paths([tmp_path / "a.pq"])
        return str(found.error)

    data = write(io.BytesIO(), book()).getvalue()
    assert "damaged or cut short" in refusal(data[:-20])
    for start in (b"\x20\0\0\0", data[4:8]):  # The first column may be left in the clear.
        assert "is encrypted" in refusal(b"PARE" + start + data[8:-4] + b"PARE")
    for cell, kind in (([1], "list"), ({"a": 1}, "struct"), (b"1", "binary")):
        nested = write(io.BytesIO(), [long("DA_SCHD", cell)]).getvalue()
        assert f"the column 'value' is of type {kind}" in refusal(nested)
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    assert refusal(data) == "a row group unpacks to more than the limit of 100 bytes"
