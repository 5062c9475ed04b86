"""Whether the lists overlap as lists do, and whether each row is a person of its own."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from thbm._base.cells import MOST_LISTS
from thbm._base.errors import option, shown
from thbm._base.numbering import numbered
from thbm._base.words import counted, quoted
from thbm._read.body import Body, Records, Roles
from thbm._read.candidates import unclear
from thbm._read.columns import Integers, combinations
from thbm._read.options import Options
from thbm._read.sheet import Doubt
from thbm._read.sources import Sourced
from thbm._read.words import (
    ATTRIBUTE,
    GROUP,
    IDENTIFIER,
    NOBODY,
    OVERLAP,
    PERSON,
    PLACE,
    REPLICATE,
    is_called,
)

# With fewer people than this, chance could give any table.
_ENOUGH = 10
# So many people would have to be missing from a cell for its emptiness to be no chance.
_EXPECTED_ALONE = 8
_NEARLY_ALL = 0.9
_MOST_LABELS = 100


def check_marks(body: Body, roles: Roles, records: Records, options: Options) -> Iterator[str]:
    """A list finds some people whom the others miss. An outcome or a constant flag finds none."""
    people, lists = records.by_cell()[0], len(records.lists)
    on = (np.arange(len(people))[:, None] >> np.arange(lists)[::-1] & 1).astype(bool)
    sizes = people @ on
    # Beside a constant flag nobody has any list alone, so the largest is the suspect.
    for at in np.argsort(-sizes, kind="stable").tolist() if roles.marks else ():
        others = on.sum(axis=1) - on[:, at]
        once, twice = people[others == 1].sum(), people[others == 2].sum()
        is_constant = sizes[at] == people[1:].sum()
        has_some_alone = people[on[:, at] & (others == 0)].any()
        if min(sizes[at], once, twice) < _ENOUGH or (has_some_alone and not is_constant):
            continue
        if has_some_alone:
            yield Doubt(f"Check that {shown(records.lists[at])} is a list: everyone is on it.")
            return
        # Chao's lower bound on the people whom the other lists miss, and this one's share of those
        # whom they found once and twice.
        missed = once * (once / (2 * twice)) * (lists - 2) / (lists - 1)
        of_once = people[on[:, at] & (others == 1)].sum() / once
        of_twice = people[on[:, at] & (others == 2)].sum() / twice
        if missed * of_once < _EXPECTED_ALONE:
            continue
        name, sign = records.lists[at], "nobody has it alone, as with an outcome or a flag"
        # A list that favours people who are easy to find would have fewer still of the missed.
        is_sure = missed * of_once**2 >= _EXPECTED_ALONE * of_twice
        # Headings such as A, B, C or list1, list2, list3 name things of one kind.
        is_sure &= is_constant or len({re.sub(r"\d+|^.$", "", each) for each in records.lists}) > 1
        if is_sure and options.lists is None and not options.all_lists and roles.count is None:
            raise unclear(body, roles.marked, roles.marks[name][0], f": {sign}; name the lists")
        yield Doubt(f"Check that {shown(name)} is a list: {sign}.")
        return


def patterns_recur(strata: Integers, cells: Integers) -> bool:
    """Whether any stratum has two records with one pattern."""
    return len(numbered(strata.astype(np.int64) << MOST_LISTS | cells)[1]) < len(cells)


def check_patterns_recur(body: Body, records: Records, options: Options) -> Iterator[str]:
    size, patterns = len(records.cells), 2 ** len(records.lists) - 1
    if size < min(patterns, 7) or patterns_recur(records.keys().codes, records.cells):
        return
    is_full = size >= 7 and len(np.unique(records.cells[records.cells > 0])) == patterns
    if is_full and options.count is None and not body.called(PERSON):
        raise body.error(
            "each pattern occurs exactly once, so a column of counts seems to be missing; add it,"
            f" or if each row is one person, add {option('count', False)}"
        )
    yield Doubt("Each pattern occurs exactly once. Check that a column of counts is not missing.")


def check_repeats(body: Body, roles: Roles, cells: Integers, options: Options) -> Iterator[str]:
    """Where each row was taken as a person, and no identifier was named to tie rows together."""
    for at in [at for at in body.called(IDENTIFIER) if at not in roles.membership][:1]:
        column = body.column(at)
        if len(column.values) == len(column):
            return
        rows = np.flatnonzero((cells > 0) & ~column.among(NOBODY))
        # A person is in every replicate.
        key = [column, *map(body.column, roles.strata[: options.replicate is not None])]
        again = np.delete(rows, combinations([each.take(rows) for each in key])[1])
        # A few values, each on many rows, are labels such as those of sites.
        is_label = len(again) >= _NEARLY_ALL * len(rows) and len(column.values) <= _MOST_LABELS
        is_personal = not is_label and at not in body.called(GROUP)
        if len(again) >= min(_ENOUGH, 2 + len(rows) / 10) and is_personal and options.count is None:
            raise column.error(
                again[0],
                f"{counted(len(again), 'row')} from here on have the identifier of a row above, as"
                " copies or a person's visits do. To count each person once, add"
                f" {option('identifier', column.name)}; if each row is a different person, add"
                f" {option('count', False)}",
            )
        if len(again):
            yield Doubt(
                f"Values repeat in {shown(column.name)}, but each row was counted as one person. If"
                " such rows are one person's, name the column with the identifier option."
            )


def without_further_rows(body: Body, roles: Roles) -> Integers | None:
    """Counts in which a row with no marks is nobody, if its identifier is also on a row with some.

    REDCap writes such a row for each repeated form.
    """
    keys = [body.column(at) for at in body.called(IDENTIFIER)[:1]]
    if not keys or len(keys[0].values) == len(body):
        return None
    is_bare = np.all([body.column(at).is_blank for at in roles.membership], axis=0)
    return np.where(is_bare & np.isin(keys[0].codes, keys[0].codes[~is_bare]), 0, 1)


def refuse_replicates(body: Body, roles: Roles) -> None:
    columns = [at for at in body.called(REPLICATE) if at not in roles.strata]
    if any(len(body.tally(at)) > 1 for at in columns):
        raise body.error(
            f"each value in {body.quoted(columns)} seems to have the same people over again; name"
            f" the column with {option('by')} or the command's replicate option, or if they are"
            " different people, rename it"
        )


def refuse_merged_sources(body: Body, roles: Roles, sourced: Sourced, options: Options) -> None:
    """Of a column of sources in which no person has two, if the overlap is written as a source."""
    unnamed = [name for name in sourced.names if not options.names(name)]
    is_merged = roles.source in body.called(".*merge.*")
    if suspects := [name for name in unnamed if is_merged or is_called(name, OVERLAP)]:
        raise body.error(
            f"nobody is on two lists, so a value in {body.quoted(roles.membership)} may stand for"
            f" several, as after a merge. Check {quoted(suspects)}, and replace any such value by"
            " the names of its lists, with semicolons between them. If each is one list, name the"
            " lists"
        )


def check_matches(
    sheets: Sequence[tuple[Body, Roles]], records: Records, options: Options
) -> Iterator[str]:
    """Identifiers may match nobody; or everybody, if each person has a row for every list."""
    people, unused = records.by_cell()[0], dict[str, None]()
    on_all, listed = people[-1], people[1:].sum()
    if listed == people[1 << np.arange(len(records.lists))].sum():
        body, roles = sheets[0]
        if options.identifier is None:
            raise body.error(
                f"nobody is on two lists, so {body.quoted([roles.identifier or 0])} may only number"
                " the rows, or each list may have identifiers of its own; name the column that"
                f" identifies people, even if it is this one, with {option('identifier')}"
            )
        yield Doubt(
            "Nobody is on two lists. Check that they use the same identifiers, and that no list's"
            " name stands for several, as after a merge."
        )
    if on_all <= _NEARLY_ALL * listed:
        return
    for body, roles in sheets:
        others = body.others([roles.identifier, roles.source], roles.strata)
        unused |= dict.fromkeys(body.names[at] for at in others)
        unexplained = set(others).difference(body.called(f"{ATTRIBUTE}|{PLACE}"))
        flags = [at for at in unexplained if len(body.tally(at)) == 2]
        # A file of one list that has several such columns is more likely a whole table.
        if flags and (roles.source is not None or len(flags) == 1):
            raise body.error(
                f"nearly everyone has a row for every list, so {body.quoted(flags)} may say who is"
                " on it; keep only the rows that say yes, or if it means something else, delete it"
            )
    if unused:
        yield Doubt(
            "Nearly everyone has a row for every list. Check that no unused column"
            f" ({quoted(list(unused))}) says who is on it."
        )
