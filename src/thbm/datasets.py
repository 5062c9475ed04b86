"""This module holds published tables of three to eight lists.

>>> thbm.datasets.load("wtc").observed
8965
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple, overload

from thbm._base.errors import InputError, Option, one_of
from thbm._base.keys import WHOLE, Key, Values, is_known, natural_order
from thbm._base.ranges import parse_range
from thbm._data.counts import in_cell_order
from thbm._data.table import Table, table_from_counts
from thbm._data.tables import Tables, add_tables

__all__ = ["describe", "load", "names"]


class _Dataset(NamedTuple):
    lists: tuple[str, ...]
    counts: (
        str | Mapping[Values, str]
    )  # cell=people, for each cell that holds anyone; or by stratum
    subject: str
    source: str
    caveat: str
    columns: tuple[str, ...] = ()  # of its strata


_DATASETS = {
    "wtc": _Dataset(
        ("SI", "BL", "PA"),
        "111=174 110=88 101=1658 011=750 100=1702 010=270 001=4323",
        "People who were in the World Trade Center towers on 11 September 2001, from those who"
        " identified themselves (SI), businesses' lists (BL) and the Port Authority's (PA).",
        "World Trade Center Health Registry; Murphy 2009, Am J Public Health 99:65. Counts as in"
        " the R script of Bhuyan and Chatterjee.",
        "The lists hold survivors only. Murphy estimates 13,400 survivors.",
    ),
    "als_deployed": _Dataset(
        ("V", "D", "PA"),
        "111=10 110=2 101=12 011=4 100=5 010=2 001=5",
        "Cases of ALS over 10 years among the 696,118 US personnel deployed in the 1991 Gulf War,"
        " from Veterans Affairs (V), the Department of Defense (D), and a phone line merged with"
        " the ALS Association (PA).",
        "Horner et al. 2003; Coffman et al. 2005.",
        "These counts are reconstructed, and not checked against the original table. They"
        " reproduce the five competing estimates that Bhuyan and Chatterjee print.",
    ),
    "hepatitis_a": _Dataset(
        ("P", "Q", "E"),
        "111=28 110=21 101=17 011=18 100=69 010=55 001=63",
        "Cases of hepatitis A in an outbreak at a college in Taiwan.",
        "Chao, Shau, Lu, Chen, Chu, Shu and Horng 1997. Counts as in the R package CARE1.",
        "A later screening is reported to have found about 545 cases.",
    ),
    "brussels_pwid": _Dataset(
        ("fieldwork", "low-threshold services", "crisis intervention"),
        "111=27 110=24 101=29 011=13 100=89 010=103 001=21",
        "People who inject drugs in Brussels.",
        "Plettinckx, Crawford, Antoine, Gremeaux and Van Baelen 2020.",
        "The counts are second-hand, as in the R package crc.partialid. They come from a working"
        " paper and hold 306 people, while the authors' own abstract reports 269.",
    ),
    "kosovo": _Dataset(
        ("EXH", "ABA", "OSCE", "HRW"),
        "1111=27 1110=181 1101=18 1011=42 0111=32 1100=177 1010=228 1001=106 0110=217 0101=31"
        " 0011=123 1000=1131 0100=845 0010=936 0001=306",
        "People killed in Kosovo from 20 March to 22 June 1999, on four separately collected"
        " lists: EXH, and those of the American Bar Association (ABA), the Organization for"
        " Security and Co-operation in Europe (OSCE) and Human Rights Watch (HRW).",
        "Ball, Betts, Scheuren, Dudukovich and Asher 2002, Killings and Refugee Flow in Kosovo, a"
        " report to the International Criminal Tribunal for the former Yugoslavia. Counts as in the"
        " R package LCMCR.",
        "The table pools all places and dates, so it cannot show how the lists' reach varied"
        " between them. The THBM fits it badly.",
    ),
    "uk_slavery": _Dataset(
        ("LA", "NG", "PF", "GO", "GP", "NCA"),
        "111100=1 111000=1 110100=1 011100=4 011001=3 001101=1 110000=15 101000=19 100100=3"
        " 011000=56 010100=19 010010=1 010001=3 001100=69 001010=10 001001=31 000110=8 000101=6"
        " 000011=1 100000=54 010000=463 001000=907 000100=695 000010=316 000001=57",
        "Potential victims of modern slavery in the UK in 2013, known to local authorities (LA),"
        " non-governmental organisations (NG), police forces (PF), government organisations (GO),"
        " the general public (GP) and the National Crime Agency (NCA).",
        "The National Crime Agency's strategic assessment for 2013; Silverman 2014, Modern"
        " Slavery: an application of multiple systems estimation, Home Office. Counts as in the R"
        " package SparseMSE.",
        "Only 252 of the 2,744 people are on more than one list, so the answer depends much on the"
        " model. Silverman estimates 10,000 to 13,000; Whitehead, Jackson, Balch and Francis (2021,"
        " J Hum Traffick 7:1) dispute that the method is reliable here.",
    ),
    "new_orleans_trafficking": _Dataset(
        ("A", "B", "C", "D", "E", "F", "G", "H"),
        "10100010=1 10011000=1 10100000=1 10010000=2 10001000=1 01000100=1 00110000=1 00101000=1"
        " 00100010=1 00011000=2 00001001=1 10000000=25 01000000=5 00100000=70 00010000=33"
        " 00001000=6 00000100=6 00000010=6 00000001=21",
        "Victims of human trafficking in Greater New Orleans, on eight lists whose names are"
        " confidential.",
        "Bales, Murphy and Silverman 2020, J Hum Traffick 6:375. Counts as in the R package"
        " SparseMSE.",
        "Only 13 of the 185 people are on more than one list, and 18 of the 28 pairs of lists"
        " share nobody, so any estimate leans heavily on its model.",
    ),
    "diabetes_casale": _Dataset(
        ("clinics", "hospital", "prescriptions", "strips_syringes"),
        "1111=58 1110=157 1101=18 1011=46 0111=14 1100=104 1010=650 1001=12 0110=20 0101=7 0011=8"
        " 1000=709 0100=74 0010=182 0001=10",
        "People with known diabetes in Casale Monferrato, Italy, on 1 October 1988, from the"
        " diabetes clinic and family doctors, hospital discharges, prescriptions, and the supply of"
        " reagent strips and insulin syringes.",
        "Bruno, LaPorte, Merletti, Biggeri, McCarty and Pagano 1994, Diabetes Care 17:548. Counts"
        " as in the R package CARE1.",
        "Nobody with undiagnosed diabetes can be on any list, so an estimate is of diagnosed cases"
        " only.",
    ),
    "golf_tees": _Dataset(
        ("o1", "o2", "o3", "o4", "o5", "o6", "o7", "o8"),
        "11111111=11 11111101=1 11111011=1 11110111=1 11101111=1 10111111=1 01111111=1 11111100=1"
        " 11110101=1 11110011=1 11101101=1 11101011=1 11100111=1 11011011=2 10111011=2 10011111=1"
        " 01111011=1 01101111=2 11110001=1 11101010=1 11101001=1 11100011=1 11010110=1 11001101=2"
        " 10111100=1 10110101=1 10110011=1 10101101=2 10101011=1 10011101=1 01111010=1 01110110=1"
        " 01110101=1 01110011=1 01101110=2 01001111=1 00111110=1 00101111=1 11101000=1 11000011=1"
        " 10110100=1 10110010=1 10100011=1 01100011=1 01011010=1 01011001=1 01001110=1 00110101=1"
        " 00100111=1 00011101=1 00011011=1 11000010=1 10100100=1 10011000=1 10010001=2 10000101=1"
        " 01100100=1 01011000=1 01010010=1 01001001=1 01000110=1 01000101=2 00110001=2 00101001=1"
        " 00100101=1 00011001=1 00010110=1 00001101=1 00001011=1 11000000=1 10100000=2 10001000=3"
        " 10000001=2 01100000=2 01001000=1 01000100=1 01000010=1 01000001=2 00110000=2 00101000=1"
        " 00100100=1 00100010=3 00100001=1 00010010=1 00010001=1 00001001=2 00000011=1 10000000=4"
        " 01000000=4 00100000=2 00010000=3 00001000=7 00000100=4 00000010=4 00000001=18",
        "Groups of golf tees, laid out in grass and searched for by eight statistics students at"
        " the University of St Andrews in 1999. Each list is what one student found.",
        "Collected by Miguel Bernal; Borchers, Buckland and Zucchini 2002, Estimating Animal"
        " Abundance. Counts as in the R package wisp.",
        "The true total is 250 groups. They differed in size, in colour and in how far the grass"
        " hid them, so some were much harder to find than others.",
    ),
    "scotland_pwid": _Dataset(
        ("social_enquiry", "hospital", "drug_misuse_db", "HCV_db"),
        "1110=8 1101=2 1011=7 0111=9 1100=19 1010=198 1001=13 0110=121 0101=43 0011=69 1000=654"
        " 0100=751 0010=3092 0001=<=684",
        "People who injected drugs in Scotland in 2006, from social enquiry reports, hospital"
        " records, the Scottish drug misuse database and the database of hepatitis C diagnoses.",
        "King, Bird, Overstall, Hay and Hutchinson 2013, Addiction Research and Theory. Counts as"
        " in the R package conting, added up over region, sex and age.",
        "The last list also holds people who no longer inject, so the 684 who are on it alone are"
        " only an upper bound.",
    ),
    "peru": _Dataset(
        ("CVR", "DP", "ODH"),
        {
            ("Ayacucho", "other"): "111=1 101=1 011=58 100=18 001=94",
            ("Ayacucho", "shining_path"): "111=21 110=31 101=71 100=3872 010=16 001=224",
            ("Ayacucho", "state"): "111=764 110=243 101=333 011=750 100=2071 010=818 001=1491",
            ("Ayacucho", "unidentified"): "111=5 110=5 101=5 011=6 100=865 010=12 001=45",
            ("Central", "other"): "110=1 101=3 011=2 100=106 001=9",
            ("Central", "shining_path"): "110=5 101=5 011=1 100=1461 010=13 001=1",
            ("Central", "state"): "111=81 110=57 101=35 011=60 100=290 010=129 001=170",
            ("Central", "unidentified"): "101=2 011=1 100=412 010=10 001=99",
            ("Huancavelica", "other"): "011=1 100=3 001=4",
            ("Huancavelica", "shining_path"): "110=5 101=3 100=802 001=1",
            ("Huancavelica", "state"): "111=91 110=42 101=29 011=65 100=227 010=84 001=83",
            ("Huancavelica", "unidentified"): "011=4 100=154 001=13",
            ("Lima-Callao", "other"): "100=7 001=5",
            ("Lima-Callao", "shining_path"): "101=1 011=1 100=90 010=1 001=7",
            ("Lima-Callao", "state"): "111=39 110=12 101=50 011=21 100=126 010=36 001=118",
            ("Lima-Callao", "unidentified"): "110=1 101=1 100=70 001=19",
            ("Northeast", "other"): "110=1 101=5 011=2 100=109 010=1 001=9",
            ("Northeast", "shining_path"): "111=1 110=8 101=6 100=1427 001=4",
            ("Northeast", "state"): "111=113 110=132 101=115 011=160 100=709 010=355 001=295",
            ("Northeast", "unidentified"): "110=1 101=8 011=2 100=623 010=11 001=195",
            ("Other", "other"): "101=3 100=17 001=2",
            ("Other", "shining_path"): "100=200",
            ("Other", "state"): "111=25 110=10 101=16 011=4 100=87 010=21 001=45",
            ("Other", "unidentified"): "110=1 101=2 100=134 001=22",
            ("South Andes", "other"): "100=10 010=1 001=2",
            ("South Andes", "shining_path"): "111=1 110=10 101=19 100=780 010=4 001=14",
            ("South Andes", "state"): "111=71 110=58 101=49 011=80 100=243 010=114 001=151",
            ("South Andes", "unidentified"): "111=1 101=4 100=273 010=4 001=20",
            (None, "other"): "100=11",
            (None, "shining_path"): "100=136 010=1",
            (None, "state"): "100=135 010=82 001=179",
            (None, "unidentified"): "100=326 010=10 001=33",
        },
        "People killed or disappeared in Peru's armed conflict of 1980 to 2000, by region and"
        " perpetrator, as known to the Truth and Reconciliation Commission (CVR), the ombudsman's"
        " office (DP) and human-rights organisations (ODH).",
        "The Commission; Ball, Asher, Sulmont and Manrique 2003, How Many Peruvians Have Died?,"
        " AAAS. Counted from the records that accompany Das, Kennedy and Jewell, arXiv:2104.14091.",
        "The regions are the seven groups of departments of Das, Kennedy and Jewell; their names"
        " are model-labelled. The region is unknown for 913 people. With finer strata the"
        " Commission estimated 69,280 (61,007 to 77,552), 46% of them victims of Shining Path."
        " That share is disputed (Rendon 2012, IZA Discussion Paper 6827).",
        ("region", "perpetrator"),
    ),
}


def names() -> tuple[str, ...]:
    """Returns the names of the bundled data sets.

    >>> thbm.datasets.names()[:3]
    ('wtc', 'als_deployed', 'hepatitis_a')
    """
    return tuple(_DATASETS)


@overload
def load(name: str, *, by: None = None) -> Table: ...
@overload
def load(name: str, *, by: str | Sequence[str]) -> Tables: ...
def load(name: str, *, by: str | Sequence[str] | None = None) -> Table | Tables:
    """Returns a bundled `Table` or, with `by`, a dict with a table for each stratum.

    Only ``"peru"`` has strata. None in a key is an unknown value.

    >>> thbm.datasets.load("peru", by="perpetrator")["state"].observed
    11564
    """
    dataset = _find(name)
    counts = {WHOLE: dataset.counts} if isinstance(dataset.counts, str) else dataset.counts
    tables = {values: _table(text, dataset.lists) for values, text in counts.items()}
    if by is None:
        return add_tables(tables.values())
    if not dataset.columns or not by:
        raise InputError(Option("by"), " applies only to a file, or to the columns of peru")
    columns = tuple(dict.fromkeys(by)) if isinstance(by, list | tuple) else (by,)
    places = [dataset.columns.index(one_of("by", each, dataset.columns)) for each in columns]
    members: dict[Key, list[Table]] = defaultdict(list)
    for values, table in tables.items():
        key = tuple(values[at] for at in places)
        members[key[0] if isinstance(by, str) else key].append(table)
    order = sorted(members, key=lambda key: (not is_known(key), natural_order(key)))
    strata = Tables({key: add_tables(members[key]) for key in order})
    strata.columns = tuple(dataset.columns[at] for at in places)
    return strata


def _table(counts: str, lists: Sequence[str]) -> Table:
    pairs = (pair.split("=", 1) for pair in counts.split())
    by_cell = {cell: parse_range(cell, people) or int(people) for cell, people in pairs}
    return table_from_counts(in_cell_order(by_cell), lists)


def describe(name: str) -> str:
    """Returns a paragraph on what a bundled table counts, its source and its caveat.

    >>> thbm.datasets.describe("hepatitis_a").partition(" Source:")[0]
    'Cases of hepatitis A in an outbreak at a college in Taiwan.'
    """
    dataset = _find(name)
    return f"{dataset.subject} Source: {dataset.source} Caveat: {dataset.caveat}"


def _find(name: str) -> _Dataset:
    return _DATASETS[one_of("the data set", name, _DATASETS)]
