"""The parts of an .xlsx or .xlsb file, which name each other through lists of links."""

from __future__ import annotations

import posixpath
from typing import IO
from xml.etree import ElementTree
from zipfile import ZipFile


class Package:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._members = {_plain(member): member for member in archive.namelist()}
        usual = (part for part in ("/xl/workbook.xml", "/xl/workbook.bin") if part in self._members)
        self.workbook = next(usual, None) or self._linked_workbook()
        folder = posixpath.dirname(self.workbook)
        self._linked = {
            link.get("Id"): _plain(posixpath.join(folder, link.get("Target", "")))
            for link in self._links(self.workbook)
        }

    def open(self, part: str) -> IO[bytes]:
        return self._archive.open(self._members[part])

    def open_linked(self, link: str) -> IO[bytes]:
        return self.open(self._linked[link])

    def _linked_workbook(self) -> str:
        for link in self._links("/") if "/_rels/.rels" in self._members else ():
            if link.get("Type", "").endswith("/officeDocument"):
                return _plain(link.attrib["Target"])
        raise ValueError("it is a zip archive of other files, which must be unpacked")

    def _links(self, part: str) -> ElementTree.Element:
        folder, name = posixpath.split(part)
        with self.open(posixpath.join(folder, "_rels", f"{name}.rels")) as xml:
            return ElementTree.parse(xml).getroot()


def _plain(path: str) -> str:
    return posixpath.normpath(posixpath.join("/", path.replace("\\", "/").lower()))
