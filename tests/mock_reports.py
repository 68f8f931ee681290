"""A stand-in for MISO's server of reports, and small reports with invented figures."""

import io
import zipfile
from datetime import datetime, timedelta
from urllib.parse import unquote

from mock_miso import reply
from openpyxl import Workbook

HOURS = range(1, 25)


class ReportServer:
    """A file is its bytes, or the arguments of `reply`. Any other name is not found."""

    def __init__(self):
        self.files, self.asked = {}, []

    def answer(self, request):
        self.asked.append(name := unquote(request.path.rpartition("/")[2]))
        found = self.files.get(name, {"status": 404})
        if callable(found):
            return found(request)
        return reply(request, **(found if isinstance(found, dict) else {"body": found}))


def us_date(day):
    return f"{day[5:7]}/{day[8:]}/{day[:4]}"


def text(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows).encode()


def lmps(day, market, prices):
    """Sixty other nodes come first."""
    prices = {f"OTHER.{number}": "1" for number in range(60)} | prices
    head = [[f"{market} Market LMPs"], [us_date(day)], []]
    head += [["Node", "Type", "Value", *(f"HE {hour}" for hour in HOURS)]]
    parts = (
        (n, part)
        for n, price in prices.items()
        for part in (("LMP", price), ("MCC", 0), ("MLC", 0))
    )
    return text([*head, *([node, "Hub", name, *[price] * 24] for node, (name, price) in parts)])


def weekly_lmps(day, node, price_of, late_minutes=0):
    """`price_of` takes an hour ending. Stamps start their intervals, unless they are late."""
    start = datetime.fromisoformat(day) + timedelta(minutes=late_minutes)
    rows = [
        [f"{start + timedelta(minutes=5 * n):%m/%d/%Y %H:%M}", name, price_of(n // 12 + 1), 0, 0]
        for n in range(288)
        for name in ("OTHER.1", node)
    ]
    header = ["MKTHOUR_EST", "PNODENAME", "LMP", "CON_LMP", "LOSS_LMP"]
    return zipped({"5MIN_LMP.csv": text([["Real-Time LMPs"], header, *rows, ["*END*"]])})


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return stream.getvalue()


def workbook(sheet, rows):
    book = Workbook()
    book.active.title = sheet
    for row in rows:
        book.active.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def rsg_rates(rates):
    header = ["OPERATING DATE", "BILL_DETERMINANT", "CHNL NBR", *(f"HE{hour}" for hour in HOURS)]
    rows = ([us_date(day), "MISO_DDC_RATE", 1, *[rate] * 24] for day, rate in rates.items())
    return workbook("MISO DDC rate", [header, *rows])


def admin_rates(month, energy, schedule_24):
    rows = [[None, "ENERGY_MKT_RATE", energy], [None, "SCHD_24_ALC_RATE", schedule_24]]
    return workbook("Post_ASM_Rates", [[None, "Effective", f"{month}-01"], *rows])


def reserve_zones(zones):
    rows = ([zone, node] for node, zone in zones.items())
    return workbook("Zones", [["Reserve Zone", "CP Node Name"], *rows])


def short_term_prices(day, price, status=None):
    """Zone 2 has `price`, and zone 1 has 99. With a status they are real-time."""
    header = [
        "Market Date",
        "Hour Ending",
        *["Preliminary / Final"] * bool(status),
        "Zone 1",
        "Zone 2",
    ]
    rows = ([us_date(day), hour, *[status] * bool(status), 99, price] for hour in HOURS)
    return workbook("Prices", [header, *rows])
