"""Hand-typed tables of joint owners' shares and of costs become registrations."""

import io

import pytest
from file_reading import read, read_beside
from openpyxl import Workbook
from support import as_bytes

from shadowsettle.schemas.codec import decode_event
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.market_time import FIRST_DAY


def shares(found):
    assert found.refused == ""
    return [decode_event(as_bytes(each)).share for each in found.events if each["type"] == "share"]


def test_a_row_of_shares_is_a_registration():
    text = "Node,Joint owner,Share,From,To,Rev\nG,City of Oak,25%,2026-01-01,2026-06-30,2\n"
    term = {"from": "2026-01-01", "to": "2026-06-30", "revision": 2}
    assert read(text).events == [
        {"type": "share", "node": "G", "joint_owner": "City of Oak", "share": "25%", **term}
    ]


@pytest.mark.parametrize(
    ("heading", "cell", "share"),
    [
        ("Share", "0.25", "1/4"),
        ("Share", "1/3", "1/3"),
        ("Share", "'2 / 6", "1/3"),
        ("Share", "12.5 %", "1/8"),
        ("Share", '"12,5%"', "1/8"),
        ("Share", "1", "1"),
        ("Share", "33 1/3%", "1/3"),
        ("Share (%)", "1", "1/100"),
        ("Share (%)", "1/3", "1/3"),
        ("%", "40", "2/5"),
        ("Ownership percent", "40", "2/5"),
        ("Percent", "40%", "2/5"),
    ],
)
def test_a_share_is_read_exactly(heading, cell, share):
    assert shares(read(f"Asset,Owner,{heading}\nG,A,{cell}\n")) == [share]


def test_a_workbooks_percent_cell_is_its_percentage():
    book, data = Workbook(), io.BytesIO()
    for row in (["Node", "Joint owner", "Share"], ["G", "A", 0.33125], ["G", "B", 0.66875]):
        book.active.append(row)
    book.active["C2"].number_format = "0%"
    book.save(data)
    assert shares(read(data.getvalue(), "a.xlsx")) == ["53/160", "107/160"]


@pytest.mark.parametrize("cell", ["60", "-0.1", "4/3", "1/0", "half", "", "1/3/2026", "5%%"])
def test_a_share_that_is_no_part_of_one_refuses_only_its_row(cell):
    found = read(f"Node,Joint owner,Share,From\nG,A,{cell},2026-01-01\nG,B,0.4,2026-01-01\n")
    assert found.refused.startswith("a.csv:2: Share: ")
    assert [each["joint_owner"] for each in found.events] == ["B"]


@pytest.mark.parametrize("share", [True, None, "1e99", [1], "NaN"])
def test_an_event_with_such_a_share_is_refused(share):
    event = {"type": "share", "node": "G", "joint_owner": "A", "from": "2026-01-01"}
    with pytest.raises(BadInput, match="share: must be from 0 to 1"):
        decode_event(as_bytes(event | {"share": share}))


def test_two_shares_of_one_owner_from_one_day_are_both_left_out():
    found = read("Node,Joint owner,Share\nG,A,50%\nG,A,60%\n")
    assert (found.events, "differs from what row 2 gives" in found.refused) == ([], True)


def test_a_table_takes_the_books_spelling_of_a_node():
    nodes = {"nodes.csv": "Node,Type,Owner\nACME.GEN,Gas,ACME\n"}
    found = read_beside(nodes, "Node,Joint owner,Share\nacme.gen,A,1\n")
    assert [each["node"] for each in found.events] == ["ACME.GEN"] * 2


def test_a_days_cost_follows_its_months_and_its_terms_whatever_the_order_of_rows():
    found = read(
        "Node,Day,Month,From,To,Cost ($/MWh),No load,Start-up cost\n"
        "G,2026-10-01,,,,$31.50,,\n"
        "G,,October 2026,,,28,,\n"
        'G,,,2026-10-01,,25,100,"1,500.00"\n'
    )
    first = {"type": "cost", "node": "G", "from": "2026-10-01"}
    assert found.events == [
        first | {"per_mwh": "25", "per_hour": "100", "per_start": "1500"},
        first | {"to": "2026-10-31", "per_mwh": "28"},
        first | {"to": "2026-10-01", "per_mwh": "31.5"},
    ]


def test_a_cost_with_no_days_holds_on_all():
    (event,) = read("Asset,Cost per MWh\nWIND,0\n").events
    assert event == {"type": "cost", "node": "WIND", "from": FIRST_DAY, "per_mwh": "0"}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Day,Node,Cost\n2026-10-01,G,900\n", "may be a total"),
        ("Day,HE,Node,Cost ($/MWh)\n2026-10-01,1,G,9\n", "holds for whole days"),
        ("Day,Node,Cost ($/MWh)\n2026-10-01,G,\n", "Cost ($/MWh): is required"),
        ("Day,Node,Cost ($/MWh)\n,G,5\n", "Day: "),
        ("Node,Share\nG,1\n", "needs the columns Node, Joint owner and Share"),
        ("Node,Owner,Share (MW)\nG,A,1\n", "must be a part of the whole"),
        ("Node,Type,Owner,Share\nG,Gas,A,1\n", "unknown column 'Share'"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(text, words):
    found = read(text)
    assert (found.events, words in found.refused) == ([], True), found.refused


def test_a_cost_beside_a_meter_is_still_passed_over():
    found = read("Day,HE,Node,RT_ACT_MTR,Cost ($/MWh)\n2026-10-01,1,G,5,30\n")
    assert (len(found.facts), len(found.events), "not read" in found.notes) == (1, 1, True)
