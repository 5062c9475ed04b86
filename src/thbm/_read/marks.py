"""Who is on a list, from its column of marks. What a blank or an x means takes the whole table."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from thbm._base.errors import InputError, option, shown
from thbm._base.words import quoted
from thbm._read.body import Body, Roles
from thbm._read.columns import Column, Mask, first
from thbm._read.options import Options
from thbm._read.sheet import Doubt
from thbm._read.words import (
    CROSSES,
    NO_VALUE,
    NO_VALUE_REMEDY,
    NOT_AVAILABLE,
    NOT_KNOWN,
    TICKS,
    Marks,
    as_word,
)

_DIGIT_BUT_ZERO = re.compile("[1-9]")


def on_the_list(body: Body, at: int, roles: Roles, options: Options) -> Mask:
    """By a column's marks. One that cannot be read counts as no."""
    column, marks = body.column(at), options.marks
    if options.filled:
        return ~column.among({"", *(c for c in _words(column, marks) if _is_own_no(c, marks))})
    return column.where(lambda cell: marks.meaning(cell) or as_word(cell) == roles.labels.get(at))


def unreadable(body: Body, at: int, roles: Roles, options: Options) -> Mask:
    if options.filled:
        return body.column(at).among({NO_VALUE})
    knows, label = options.marks.knows, roles.labels.get(at)
    return body.column(at).where(lambda cell: cell and not knows(cell) and as_word(cell) != label)


def verdict(body: Body, roles: Roles, options: Options, absences: dict[int, Mask]) -> list[str]:
    """Notes of what was assumed. Raises InputError at a bad mark, or where it would be a guess."""
    columns = [body.column(at) for at in roles.marked]
    faults = [unreadable(body, at, roles, options) & ~absences[at] for at in roles.marked]
    if faulty := [(first(mask), at) for at, mask in enumerate(faults) if mask.any()]:
        row, at = min(faulty)
        raise columns[at].error(row, _unknown_mark(columns[at], columns[at][row], options.marks))
    operating = [
        column.take(np.flatnonzero(~absences[at])) if absences[at].any() else column
        for at, column in zip(roles.marked, columns, strict=True)
    ]
    if options.filled:
        return list(_of_filled_cells(operating, options.marks))
    words = [column.mapped(as_word) for column in columns]
    return [*_of_crosses(words, options.marks), *_of_blanks(operating, options.marks)]


def _unknown_mark(column: Column[str], cell: str, marks: Marks) -> str:
    if cell == NO_VALUE:
        return f"{shown(cell)} has no value; {NO_VALUE_REMEDY}"
    if as_word(cell) in NOT_AVAILABLE:
        # Beside an outright no it is something else, and to read it as no would invent a miss.
        offer = f", or if it always means no, add {option('no', [cell])}"
        remedy = "" if _says_no(column, marks) else offer
        return (
            f"{shown(cell)} does not say whether this person is on the list; fill it in{remedy}."
            f" Throughout a stratum of {option('by')}, it says that the list did not operate there"
        )
    blanks = column.is_blank.sum()
    may_be_filled = blanks and 2 * column.where(marks.knows).sum() < len(column) - blanks
    offer = f"; if anything there means on the list, add {option('filled', True)}"
    return (
        f"{shown(cell)} is not a known mark of membership; correct it, or give its meaning with"
        f" {option('yes')} or {option('no')}{offer if may_be_filled else ''}"
    )


def _may_mean_no(column: Column[str], word: str, why: str) -> InputError:
    return column.error(
        column.first_row(word),
        f"{why} {shown(word)} may mean not on the list; add {option('no', [word])} if it does, and"
        f" otherwise {option('yes', [word])}",
    )


def _of_crosses(columns: list[Column[str]], marks: Marks) -> Iterator[str]:
    """Beside blanks an x means yes, but beside ticks it may mean no."""
    crosses, mixed = CROSSES - marks.own.keys(), []
    everywhere = [word for column in columns for word in column.values]
    for column in columns:
        # If no cell at all is blank or no, a whole column of x may be the noes.
        beside = everywhere if all(map(marks.meaning, everywhere)) else column.values
        cross = next((word for word in column.values if word in crosses), None)
        ticks = [word for word in beside if marks.meaning(word) and word not in crosses]
        if cross and ticks:
            if not _has_its_own_no(column, columns, marks):
                raise _may_mean_no(column, cross, f"beside {shown(ticks[0])},")
            mixed.append(column.name)
    if mixed:
        yield Doubt(
            f"In {quoted(mixed)}, both an x and another mark were read as on the list. Check that"
            " the x means that."
        )


def _has_its_own_no(column: Column[str], columns: list[Column[str]], marks: Marks) -> bool:
    """A word; or blanks, if they are too many for omissions or someone has only crosses."""
    if any(marks.meaning(word) is False for word in column.values if word):
        return True
    crossed = np.sum([each.among(CROSSES) for each in columns], axis=0)
    blank = np.sum([each.is_blank for each in columns], axis=0)
    crosses_alone = (crossed > 0) & (blank > 0) & (crossed + blank == len(columns))
    blanks = column.is_blank.sum()
    return bool(blanks > column.among(CROSSES).sum() or (blanks and crosses_alone.any()))


def _says_no(column: Column[str], marks: Marks) -> bool:
    return False in map(marks.meaning, column.values)


def blank_is_unknown(column: Column[str], columns: list[Column[str]], marks: Marks) -> bool:
    """A blank means no only where no is never written out."""
    has_ticks = not (TICKS | marks.own.keys()).isdisjoint(map(as_word, column.values))
    return any(_says_no(each, marks) for each in ([column] if has_ticks else columns))


def _of_blanks(columns: list[Column[str]], marks: Marks) -> Iterator[str]:
    gapped = [] if marks.knows("") else [column for column in columns if "" in column.values]
    empty = [column for column in gapped if column.values == [""]]
    if empty:
        raise empty[0].error(
            0,
            "the whole column is empty, as when its formulas were never calculated; fill it in or"
            f" leave the list out, or if it found nobody, add {option('no', [''])}",
        )
    for column in sorted(gapped, key=lambda column: column.first_row("")):
        if blank_is_unknown(column, columns, marks):
            raise column.error(
                column.first_row(""),
                "the cell is blank, though other cells say no outright; fill it in, or add"
                f" {option('no', [''])} if a blank means not on the list",
            )
    if gapped:
        yield f"Blanks in {quoted([each.name for each in gapped])} were read as not on the list."


def _of_filled_cells(columns: list[Column[str]], marks: Marks) -> Iterator[str]:
    """Refuses a word such as NA where it is the only way in which a column could say no."""
    doubtful, full = set(), []
    for column in columns:
        words = _words(column, marks)
        is_full = "" not in column.values and not any(_is_own_no(cell, marks) for cell in words)
        for cell in (cell for cell in words if as_word(cell) not in marks.own):
            if marks.meaning(cell) is False or as_word(cell) in NOT_KNOWN:
                # One record may be numbered 0.
                if is_full and (cell != "0" or column.among({cell}).sum() > 1):
                    raise _may_mean_no(column, cell, "no cell here is blank, so")
                doubtful.add(cell)
        full += [column.name] * is_full
    if doubtful:
        yield Doubt(
            f"Cells with {quoted(sorted(doubtful))} were read as on the list, like any that is"
            " filled. If they mean that someone is not, give them with the no option."
        )
    if full:
        yield Doubt(
            f"Every cell in {quoted(full)} is filled. Check that none means not on the list."
        )


def _words(column: Column[str], marks: Marks) -> list[str]:
    """The filled cells that could mean no. Record numbers have digits that such words lack."""
    with_digits = any(map(_DIGIT_BUT_ZERO.search, marks.own))
    return [c for c in column.values if c and (with_digits or not _DIGIT_BUT_ZERO.search(c))]


def _is_own_no(cell: str, marks: Marks) -> bool:
    return marks.own.get(as_word(cell)) is False
