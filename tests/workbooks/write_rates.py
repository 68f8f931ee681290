"""Writes rates.xls beside this file, in the layout of MISO's rates workbook. It needs xlwt."""

from datetime import date
from pathlib import Path

import xlwt

ROWS = {
    0: ["Invented rates"],
    5: ["Description", "Determinant", date(2026, 9, 1), date(2026, 10, 1)],
    6: ["Schedule 17", "ENERGY_MKT_RATE", 0.0815, 0.0925],
    7: ["Schedule 16", "FTR_ADMIN_RATE", 0.006, 0.007],
}

if __name__ == "__main__":
    book, as_month = xlwt.Workbook(), xlwt.easyxf(num_format_str="mmm-yy")
    sheet = book.add_sheet("Post_ASM_Rates")
    for number, row in ROWS.items():
        for place, cell in enumerate(row):
            sheet.write(number, place, cell, *[as_month] * isinstance(cell, date))
    book.add_sheet("Factors").write(0, 0, 0.5)
    book.save(Path(__file__).with_name("rates.xls"))
