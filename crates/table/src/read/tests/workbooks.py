"""Writes the workbooks beside this file. It needs openpyxl, xlwt, odfpy and XlsxWriter."""

from datetime import date, datetime, time, timedelta
from importlib import import_module
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
DAY, MOMENT = date(2031, 6, 2), datetime.fromisoformat("2031-06-02T08:15")
# A pair is a value and its format. B5 of "Cases" is merged with the cell below it.
SHEETS: dict[str, list[list[Any]]] = {
    "Notes": [["share", "What the stage takes"], ["stage", "Its name"]],
    "Cases": [
        ["Study of masses"],
        [],
        [None, "Stage", "Mass", "Share"],
        [None, None, "kg", "%"],
        [None, "Upper", 1.234, (0.814, "0.0%"), None, "checked"],
        [None, None, 2, 50],
        [None, None, None, None, None, "see below"],
        [None, "Lower", 3, (0.07, "0%")],
    ],
    "Kinds": [
        ["id", "value"],
        [1, (0.814, "0.00%")],
        [2, (DAY, "yyyy-mm-dd")],
        [3, (MOMENT, "dd/mm/yyyy hh:mm")],
        [4, (time(8, 15), "h:mm")],
        [5, (timedelta(hours=30), "[h]:mm")],
        [6, True],
        [7, "#N/A"],
        [8, "=1+1"],
    ],
    "Spare": [["mass [t]"], [9]],
}


def cells(rows: list[list[Any]]) -> list[tuple[int, int, Any, str]]:
    return [
        (row, column, *(cell if isinstance(cell, tuple) else (cell, "General")))
        for row, line in enumerate(rows)
        for column, cell in enumerate(line)
        if cell is not None
    ]


def xlsx() -> None:
    book = import_module("openpyxl").Workbook()
    book.remove(book.active)
    for name, rows in SHEETS.items():
        sheet = book.create_sheet(name)
        for row, column, value, code in cells(rows):
            sheet.cell(row + 1, column + 1, value).number_format = code
    book["Cases"].merge_cells("B5:B6")
    book.save(HERE / "book.xlsx")


def xls() -> None:
    xlwt = import_module("xlwt")
    book = xlwt.Workbook()
    for name, rows in SHEETS.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        for row, column, value, code in cells(rows):
            style = xlwt.easyxf(num_format_str=code)
            if value == "#N/A":
                sheet.row(row).set_cell_error(column, 0x2A)
            elif value == "=1+1":
                sheet.write(row, column, xlwt.Formula("1+1"))
            elif isinstance(value, timedelta):
                sheet.write(row, column, value / timedelta(days=1), style)
            else:
                sheet.write(row, column, value, style)
    book.get_sheet(1).merge(4, 5, 1, 1)
    book.save(HERE / "book.xls")


def ods_attributes(cell: Any) -> dict[str, Any]:
    value = cell[0] if isinstance(cell, tuple) else cell
    match value:
        case None:
            return {}
        case "=1+1":
            return {"formula": "of:=1+1"}
        case str():
            return {"valuetype": "string"}
        case bool():
            return {"valuetype": "boolean", "booleanvalue": "true"}
        case date():
            return {"valuetype": "date", "datevalue": value.isoformat()}
        case time():
            return {"valuetype": "time", "timevalue": "PT08H15M00S"}
        case timedelta():
            return {"valuetype": "time", "timevalue": "PT30H00M00S"}
        case _:
            return {"valuetype": "float" if value is cell else "percentage", "value": value}


def ods() -> None:
    table, text = import_module("odf.table"), import_module("odf.text")
    book = import_module("odf.opendocument").OpenDocumentSpreadsheet()
    for name, rows in SHEETS.items():
        sheet = table.Table(name=name)
        for row, line in enumerate(rows):
            sheet.addElement(table.TableRow())
            for column, cell in enumerate(line):
                element = table.TableCell(**ods_attributes(cell))
                if isinstance(cell, str) and cell != "=1+1":
                    element.addElement(text.P(text=cell))
                if (name, row, column) == ("Cases", 4, 1):
                    element.setAttribute("numberrowsspanned", 2)
                sheet.lastChild.addElement(element)
        sheet.addElement(table.TableRow(numberrowsrepeated=1_000_000))
        sheet.lastChild.addElement(table.TableCell(numbercolumnsrepeated=16_384))
        book.spreadsheet.addElement(sheet)
    book.save(str(HERE / "book.ods"))


def uncomputed() -> None:
    with import_module("xlsxwriter").Workbook(HERE / "uncomputed.xlsx", {"date_1904": True}) as book:
        sheet = book.add_worksheet()
        rows: list[list[Any]] = [["value"], ["=1+1"], [0], [(DAY, "d mmm yyyy")]]
        rows += [[(81.4, '0.0"%"')], [(1.234, '0.0 "kg"')], [(90 / 86_400, "mm:ss")]]
        for row, column, value, code in cells(rows):
            sheet.write(row, column, value, book.add_format({"num_format": code}))


xlsx()
xls()
ods()
uncomputed()
