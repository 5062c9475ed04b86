"""Published tables of three to eight lists.

>>> import thbm
>>> print(*thbm.datasets.names())  # doctest: +NORMALIZE_WHITESPACE
wtc als_deployed hepatitis_a brussels_pwid
kosovo uk_slavery new_orleans_trafficking diabetes_casale golf_tees
>>> thbm.datasets.load("wtc").observed
8965
"""

from __future__ import annotations

from typing import NamedTuple

from thbm._base.errors import one_of
from thbm._data.table import Table

__all__ = ["describe", "load", "names"]


class _Dataset(NamedTuple):
    lists: tuple[str, ...]
    counts: str  # cell=people, for each cell that holds anyone
    subject: str
    source: str
    caveat: str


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
}


def names() -> tuple[str, ...]:
    """The names of the bundled data sets."""
    return tuple(_DATASETS)


def load(name: str) -> Table:
    """A bundled table."""
    dataset = _find(name)
    pairs = (pair.split("=") for pair in dataset.counts.split())
    return Table.from_counts({cell: int(people) for cell, people in pairs}, dataset.lists)


def describe(name: str) -> str:
    """What a bundled table counts, its source and its caveat."""
    dataset = _find(name)
    return f"{dataset.subject} Source: {dataset.source} Caveat: {dataset.caveat}"


def _find(name: str) -> _Dataset:
    return _DATASETS[one_of("the data set", name, _DATASETS)]
