"""The columns that could say who is on a list, and those that only look as if they did."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from thbm._base.errors import InputError, option, shown
from thbm._base.names import folded
from thbm._read.body import ABOVE, Body
from thbm._read.options import Options
from thbm._read.sheet import Doubt
from thbm._read.values import count_or_none, has_digit, pattern_digits
from thbm._read.words import (
    ATTRIBUTE,
    BOXES,
    COUNT,
    NO_VALUE,
    NO_VALUE_REMEDY,
    NOT_COUNT,
    PATTERN,
    PERHAPS_COUNT,
    PLACE,
    REMARKS,
    SOURCE,
    UNKNOWN,
    Marks,
    as_word,
    bare_words,
)

# Of a label or a pair of marks, with those of a blank and of unknown.
_MOST_SPELLINGS = 8
# Stata's numlabel puts each code before its label.
_CODE = re.compile(r"^(\d+[.:)]|\[\d+\]) ")
# Qualtrics writes two more below its first.
_MOST_HEADER_ROWS = 3
_FEW = 3


def mark_columns(body: Body, marks: Marks) -> list[int]:
    """One with a few bad values counts too, or some other 0/1 column could take its place."""
    free = body.others(body.called(NOT_COUNT))
    return [at for at in free if not body.is_varied(at) and _holds_marks(body, at, marks)]


def _holds_marks(body: Body, at: int, marks: Marks) -> bool:
    tally = body.tally(at)
    known = [cell for cell in tally if cell and marks.knows(cell)]
    if not known:
        return False
    bad = [cell for cell in tally if not marks.knows(cell) and as_word(cell) not in UNKNOWN]
    is_numeric = sum(count_or_none(word) is not None for word in set(map(as_word, bad))) > 1
    # N beside S or E is a region, and F beside M a sex.
    are_initials = bad and set(map(as_word, known)) in ({"n"}, {"f"})
    mostly = sum(map(tally.__getitem__, bad)) <= sum(map(tally.__getitem__, known))
    return mostly and not is_numeric and not are_initials


def is_checkbox(body: Body, at: int, marks: Marks) -> bool:
    """Of a column of marks: whether only the words of surveys make it one."""
    known = {as_word(cell) for cell in body.tally(at) if cell and marks.knows(cell)}
    return known <= BOXES.keys() - marks.own.keys()


def choice_labels(
    body: Body, marks: Marks, columns: Iterable[int], *, alone: bool = False
) -> dict[int, str]:
    """The one word in each column that is a survey's choice. Unless `alone`, one of several.

    A lone word could mean anything, even no. It is a label if the heading has it too, or if the
    headings are numbered, as Q4_1 and Q4_2 are, and each has a word of its own.
    """
    labels: dict[int, str] = {}
    questions: dict[str, dict[int, str]] = defaultdict(dict)
    for at in columns if body.named else ():
        if (word := _only_word(body, at, marks)) is None:
            continue
        heading, words = bare_words(body.names[at]), bare_words(word)
        if words.strip() and words in heading:
            questions[re.sub(r"\d", "", "".join(heading.rsplit(words, 1)))][at] = word
            if alone:
                labels[at] = word
        elif match := re.fullmatch(r"(?! column | unnamed )(.*\D)\d+ ", heading):
            questions[match[1]][at] = word
    for choices in questions.values():
        if len(set(choices.values())) == len(choices) > 1:
            labels |= choices
    return labels


def _only_word(body: Body, at: int, marks: Marks) -> str | None:
    tally = body.tally(at)
    if len(tally) > _MOST_SPELLINGS or NO_VALUE in tally or any(map(marks.meaning, tally)):
        return None
    # Some surveys write 0 for a choice not taken, and a row of totals has numbers.
    words = {as_word(cell) for cell in tally if cell and not (cell.isdigit() or marks.knows(cell))}
    return min(words) if len(words) == 1 and not words <= UNKNOWN else None


def with_opposites(body: Body, options: Options, columns: Iterable[int]) -> Options | None:
    """With marks that we know only as pairs, if any column has one: T and F, Seen and Not seen."""
    marks, pairs = options.marks, []
    for at in columns:
        if len(body.tally(at)) <= _MOST_SPELLINGS:
            words = set(map(as_word, body.tally(at))) - UNKNOWN
            if len(words) == 2 and not any(map(marks.knows, words)):
                pairs += [(a, b) for a, b in permutations(words, 2) if _are_yes_and_no(a, b, marks)]
    if not pairs:
        return None
    yes, no = (sorted(set(words)) for words in zip(*pairs, strict=True))
    return replace(options, yes=[*options.yes, *yes], no=[*options.no, *no])


def _are_yes_and_no(one: str, other: str, marks: Marks) -> bool:
    one, other = _CODE.sub("", one), _CODE.sub("", other)
    are_known = (marks.meaning(one), marks.meaning(other)) == (True, False)
    return are_known or (one, other) == ("t", "f") or other == f"not {one}"


def pattern_columns(body: Body) -> list[int]:
    named, unlikely = body.called(PATTERN), body.called(f"{COUNT}|{NOT_COUNT}")
    return (
        [at for at in named if _holds_patterns(body, at)]
        or [at for at in body.others(unlikely) if _holds_patterns(body, at)]
        or [at for at in named if pattern_digits(next(iter(body.tally(at))))]
    )


def _holds_patterns(body: Body, at: int) -> bool:
    """Whether most cells are patterns, and some have three digits or more."""
    lengths = (len(pattern_digits(cell) or "") for cell in body.tally(at))
    return body.mostly(at, pattern_digits) and any(length >= 3 for length in lengths)


def short_or_coded_patterns(body: Body, taken: list[int]) -> list[int]:
    """Where nothing else could give the lists: such as 01, or with codes for states, such as 0A."""
    found = []
    for at in body.others(taken, body.called(f"{COUNT}|{NOT_COUNT}")):
        tally = body.tally(at)
        cells = [pattern_digits(cell) or cell for cell in tally.elements()]
        alphabet = set("".join(cells))
        is_even = len(set(map(len, cells))) == 1 and any(cell[:1] == "0" for cell in cells)
        is_short = 2 * sum(cell in ("00", "01", "10", "11") for cell in cells) >= len(cells)
        if is_short or (is_even and len(alphabet) < min(len(tally), _MOST_SPELLINGS)):
            found.append(at)
    return found if len(found) == 1 else []


def holds_several_lists(body: Body, marks: Marks) -> bool:
    sources = [at for at in body.called(SOURCE) if len(set(map(as_word, body.tally(at)))) > 1]
    return bool(sources or body.called(PATTERN) or len(mark_columns(body, marks)) > 1)


def refuse_unclear_lists(body: Body, lists: list[int], taken: list[int], options: Options) -> None:
    """A list in words that we do not know could leave its place to some other 0/1 column.

    Lists tend to stand together, so the sign is a two-valued column that breaks their run. Where
    all are taken there is no number of lists to expect, so less is needed.
    """
    explained = body.called(f"{ATTRIBUTE}|{PLACE}|{NOT_COUNT}")
    others = [at for at in body.others(lists, taken, explained) if not _is_spacer(body, at)]
    between = [at for at in others if lists[0] < at < lists[-1]]
    unlikely = f"{ATTRIBUTE}|{PLACE}" if len(lists) == 2 or options.all_lists else ATTRIBUTE
    suspects = [at for at in lists if at in body.called(unlikely)]
    if len(lists) == 2 and not options.all_lists:
        # A third list could stand anywhere.
        between = [at for at in others if at not in body.called(f"{COUNT}|{REMARKS}")]
        refuse_unreadable(body, between)
        words = {at: body.tally(at).keys() - {"1"} for at in between}
        suspects += [at for at in between if any(map(options.marks.meaning, words[at]))]
    elif options.all_lists:
        refuse_unreadable(body, body.others(body.called(NOT_COUNT)))
        marked = (at for at in between if any(map(options.marks.meaning, body.tally(at))))
        suspects += [at for at in marked if at not in body.called(COUNT)]
    else:
        refuse_unreadable(body, range(lists[0], lists[-1]))
        between = between if lists[-1] - lists[0] == len(lists) else []
    suspects += [at for at in between if len(set(map(folded, body.tally(at))) - UNKNOWN) <= 2]
    if suspects:
        why = ": it is empty; fill it in, or" if body.is_blank(suspects[0]) else ";"
        raise unclear(body, lists, suspects[0], f"{why} name them")
    counts = [at for at in lists if at in body.called(f"{COUNT}|{PERHAPS_COUNT}")]
    if counts and options.all_lists and options.count is None:
        raise body.error(
            f"{body.quoted(counts[:1])} could be a list or hold counts. If it holds counts, name it"
            f" with {option('count')}; if it is a list, name the lists with {option('lists')}"
        )


def unclear(body: Body, lists: list[int], suspect: int, remedy: str) -> InputError:
    return body.error(
        f"the columns {body.quoted(lists)} look like the lists, but it is not clear whether"
        f" {shown(body.names[suspect])} is one{remedy} with {option('lists')}"
    )


def doubt_of_all(body: Body, used: Iterable[int | None]) -> Doubt:
    """A column's name cannot always give it away: `vaccinated` could be a register."""
    unused = [at for at in body.others(used, body.called(NOT_COUNT)) if not _is_spacer(body, at)]
    return Doubt(
        "Every column of marks was taken as a list. Check that none records something else,"
        " such as an outcome"
        + (f", and that no list is among {body.quoted(unused)}." if unused else ".")
    )


def refuse_unreadable(body: Body, columns: Iterable[int]) -> None:
    """A column of errors, or of formulas that were never calculated, could be a list."""
    for at in columns:
        if 2 * (tally := body.tally(at))[NO_VALUE] > tally.total() - tally[""]:
            remedy = f"{NO_VALUE_REMEDY}; or if it is none, name the lists with {option('lists')}"
            column = body.column(at)
            column.refuse(column.among({NO_VALUE}), f"{{}} fills what could be a list; {remedy}")


def _is_spacer(body: Body, at: int) -> bool:
    return body.names[at] == f"column {at + 1}" and body.is_blank(at)


def refuse_people_above(body: Body, lists: list[int], labels: dict[int, str], marks: Marks) -> None:
    """Without a header, people pass for titles or a header. A header x, y passes for a person."""
    remedy = f"give the file a header whose names are no marks, or add {option('header', False)}"
    if len(lists) == 2 and not body.named and len(body) > 1:
        own, *below = ({as_word(row[at]) for at in lists} for row in body.top_rows())
        if own.difference(*below, ["", "0", "1"]):
            raise body.error(f"cannot tell whether the first row is a header or a person; {remedy}")
    # A header of labels is just what a person who chose them all would have.
    end = len(body.left_out[ABOVE]) + (body.named and body.sheet.header is None and not labels)
    for index, row in enumerate(body.sheet.rows(np.arange(end))):
        cells = {at: row[at] for at in lists if at < len(row) and row[at]}
        if labels:
            others = [cell for at, cell in cells.items() if as_word(cell) != labels.get(at)]
            is_person = len(others) < len(cells) and {*map(marks.meaning, others)} <= {False}
        else:
            is_person = 0 < len(cells) < len(lists) and all(map(marks.meaning, cells.values()))
        if is_person:
            problem = f"this row could be a person; {remedy}"
            raise body.sheet.cell_error(index, body.names[min(cells)], problem)


def refuse_more_headings(body: Body, lists: Sequence[int]) -> None:
    """Surveys export several rows of headings, which would pass for people on every list."""
    first, *rest = body.top_rows()
    first, rest = list(map(folded, first)), rest[min(_MOST_HEADER_ROWS - 1, len(body) // 3) :]
    filled = [at for at in lists if first[at]]
    if len(filled) < 2 or all(first[at] == folded(body.names[at]) for at in filled):
        return

    def below(at: int) -> list[str]:
        return [folded(row[at]) for row in rest if row[at]]

    def lacks_its_number(at: int) -> bool:
        cells = [] if has_digit(first[at]) else below(at)
        return len(set(cells)) == len(rest) > _FEW and all(map(has_digit, cells))

    unlike = [_is_unlike(first[at], cells) for at in filled if (cells := below(at))]
    others = body.others(lists) if len(filled) == len(lists) else ()
    if (unlike and all(unlike)) or any(map(lacks_its_number, others)):
        raise body.column(filled[0]).error(
            0,
            "this row is unlike those below, and may be more of the header; keep one row of"
            " headings, or if it is a person, move it to the end",
        )


def _is_unlike(cell: str, others: list[str]) -> bool:
    """In its words if the column has few, or else in its form. Free text shows nothing."""
    words = set(others)
    if len(words) <= min(_FEW, len(others) // 2):
        return cell not in words
    own, *forms = ((re.sub(r"\w+", "a", each), has_digit(each)) for each in (cell, *words))
    return len(set(forms)) <= _FEW and own not in forms


def refuse_lists_side_by_side(body: Body, columns: Sequence[int], marks: Marks) -> None:
    """Lists of identifiers may be pasted side by side, so that a row is nobody in particular."""
    absent = {"", *(word for word, meaning in marks.own.items() if not meaning)}
    row_of: dict[str, int] = {}
    moved = 0
    for column in map(body.column, columns):
        is_filled = ~column.among({c for c in column.values if c.casefold() in absent})
        # Each would be filled from the top down to its end, bar a last row, which may be a total.
        if (is_filled[1:-1] > is_filled[:-2]).any():
            return
        cells = {column[row]: row for row in np.flatnonzero(is_filled).tolist()}
        if 2 * len(cells) > is_filled.sum():
            moved += sum(row_of.setdefault(cell, row) != row for cell, row in cells.items())
    if moved > _FEW:
        raise body.error(
            f"the columns {body.quoted(columns)} share values on different rows, and so look"
            " like lists of identifiers side by side; put each in a file or a sheet of its own"
        )
