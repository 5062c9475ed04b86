"""Writes one sheet in each of the four formats of workbook."""

import io
import struct
import zipfile
from dataclasses import dataclass
from itertools import groupby

import xlsxwriter
import xlwt

ERROR = object()


@dataclass
class Formula:
    result: object


def cells_of(rows):
    """By row and column. Digits become numbers, as they do in a spreadsheet."""
    return {
        (y, x): int(cell) if isinstance(cell, str) and cell.isdigit() else cell
        for y, row in enumerate(rows)
        for x, cell in enumerate(row)
        if cell != ""
    }


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()


def rewritten(data, member, change):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    return zipped(members | {member: change(members[member])})


def xlsx(cells, merges=(), hidden=(), calculated=True):
    """A merge is its first and last row, then its first and last column."""
    with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True}) as book:
        book.calc_on_load = not calculated
        sheet = book.add_worksheet("data")
        for top, bottom, left, right in merges:
            sheet.merge_range(top, left, bottom, right, "")
        for place, cell in cells.items():
            if cell is ERROR or isinstance(cell, Formula):
                sheet.write_formula(*place, "=Z1", None, "#N/A" if cell is ERROR else cell.result)
            else:
                sheet.write(*place, cell)
        for row in hidden:
            sheet.set_row(row, options={"hidden": True})
    # XlsxWriter leaves out the type that Excel gives to an empty result.
    return rewritten(
        file.getvalue(),
        "xl/worksheets/sheet1.xml",
        lambda xml: xml.replace(b"><f>Z1</f><v></v>", b' t="str"><f>Z1</f><v></v>'),
    )


def xls(cells, merges=(), hidden=()):
    """xlwt stores an empty result for every formula, so only those have one here."""
    book = xlwt.Workbook()
    sheet = book.add_sheet("data", cell_overwrite_ok=True)
    for merge in merges:
        sheet.merge(*merge)
    for (y, x), cell in cells.items():
        if cell is ERROR:
            sheet.row(y).set_cell_error(x, "#N/A!")
        elif isinstance(cell, Formula):
            sheet.write(y, x, cell.result or xlwt.Formula("Z1"))
        else:
            sheet.write(y, x, cell)
    for row in hidden:
        sheet.row(row).hidden = True
    book.save(file := io.BytesIO())
    return file.getvalue()


def xlsb(cells, merges=(), hidden=()):
    def record(kind, data=b""):
        return (bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128])) + bytes(
            [len(data), *data]
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def cell_record(column, cell):
        start = struct.pack("<II", column, 0)
        if cell is ERROR:
            return record(3, start + b"\x2a")
        value, rest = (cell.result, bytes(10)) if isinstance(cell, Formula) else (cell, b"")
        if isinstance(value, str):
            return record(8 if rest else 6, start + text(value) + rest)
        return record(9 if rest else 5, start + struct.pack("<d", value) + rest)

    sheet = [record(129), record(148, bytes(16)), record(145)]
    for y, places in groupby(sorted(cells), key=lambda place: place[0]):
        sheet.append(record(0, struct.pack("<I7xB5x", y, 0x10 if y in hidden else 0)))
        sheet += (cell_record(x, cells[y, x]) for _, x in places)
    sheet += [record(146), *(record(176, struct.pack("<4I", *m)) for m in merges), record(130)]
    book = [
        *(record(131), record(143), record(156, bytes(8) + text("r1") + text("data")), record(144)),
        *(record(157, bytes(26)), record(132)),
    ]
    links = '<Relationships><Relationship Id="{}" Type="{}" Target="{}"/></Relationships>'
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    return zipped(
        {
            "_rels/.rels": links.format("r0", f"{kinds}/officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": b"".join(book),
            "xl/_rels/workbook.bin.rels": links.format(
                "r1", f"{kinds}/worksheet", "worksheets/sheet1.bin"
            ),
            "xl/worksheets/sheet1.bin": b"".join(sheet),
        }
    )


def ods(cells, merges=(), hidden=()):
    spans = {
        (top, left): f' table:number-rows-spanned="{bottom - top + 1}"'
        f' table:number-columns-spanned="{right - left + 1}"'
        for top, bottom, left, right in merges
    }

    def element(place):
        cell, start = cells[place], f"<table:table-cell{spans.get(place, '')}"
        if cell is ERROR:
            start += ' table:formula="of:=NA()" office:string-value=""'
            cell = "#N/A"
        elif isinstance(cell, Formula):
            start, cell = f'{start} table:formula="of:=[.Z1]"', cell.result
        kind = "string" if isinstance(cell, str) else f'float" office:value="{cell}'
        return f'{start} office:value-type="{kind}"><text:p>{cell}</text:p></table:table-cell>'

    xml, next_row = [], 0
    for y, places in groupby(sorted(cells), key=lambda place: place[0]):
        if y > next_row:
            xml.append(f'<table:table-row table:number-rows-repeated="{y - next_row}">')
            xml.append("<table:table-cell/></table:table-row>")
        visibility = "collapse" if y in hidden else "visible"
        xml.append(f'<table:table-row table:visibility="{visibility}">')
        next_row, next_column = y + 1, 0
        for _, x in places:
            if x > next_column:
                xml.append(f'<table:table-cell table:number-columns-repeated="{x - next_column}"/>')
            xml.append(element((y, x)))
            next_column = x + 1
        xml.append("</table:table-row>")
    spaces = "".join(
        f' xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content{spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="data">{"".join(xml)}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )


WRITERS = [xlsx, xls, xlsb, ods]
