"""Text as R, NumPy, Excel and people write it."""

import gzip
import io
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import thbm
from tests.samples import (
    COUNTS,
    LISTS,
    PEOPLE,
    SHAPES,
    as_csv,
    count_rows,
    members,
    people_rows,
    with_column,
    workbook,
)
from thbm import InputError

MARKS = np.array([list(cell) for cell in PEOPLE], dtype=int)
UNEVEN = "cannot tell how its spaces divide it"


def read(text, **options):
    return thbm.read(io.BytesIO(text if isinstance(text, bytes) else text.encode()), **options)


def write_table(rows, separator=" ", quote='"'):
    """As R does: words are quoted, rows are numbered, and their numbers have no heading."""
    header, *body = ([c if c.isdigit() else f"{quote}{c}{quote}" for c in row] for row in rows)
    numbered = ([f"{quote}{at}{quote}", *row] for at, row in enumerate(body, 1))
    return "".join(separator.join(row) + "\n" for row in [header, *numbered])


def aligned(rows):
    return "".join("".join(cell.ljust(10) for cell in row).rstrip() + "\n" for row in rows)


SPACED = {
    "single spaces": lambda rows: as_csv(rows, delimiter=" "),
    "quoted": lambda rows: as_csv(rows, delimiter=" ", quoting=1),
    "aligned": aligned,
    "title and note": lambda rows: f"Cases by source\n\n{aligned(rows)}\nSource: the registry\n",
    "printed frame": lambda rows: pd.DataFrame(rows[1:], columns=rows[0]).to_string(),
    "write.table": write_table,
    "write.table, bare": lambda rows: write_table(rows, quote=""),
    "write.table, tabs": lambda rows: write_table(rows, "\t"),
    "write.table, padded": lambda rows: write_table(rows).replace("\n", "  \n"),
    "write.table, trailing tabs": lambda rows: write_table(rows, "\t").replace("\n", "\t\n"),
    "write.table, commas": lambda rows: write_table(rows, ","),
}


@pytest.mark.parametrize("saved", SPACED)
@pytest.mark.parametrize("shape", SHAPES)
def test_spaces_and_row_names(shape, saved):
    text = SPACED[saved](SHAPES[shape])
    if shape == "ticks" and '""' not in text:
        with pytest.raises(InputError, match=UNEVEN):
            read(text)
        return
    table = read(text)
    assert table.counts == COUNTS
    assert "patterns" in shape or table.lists == LISTS


def test_a_row_that_lacks_a_cell_between_spaces_is_not_padded():
    with pytest.raises(InputError, match="row 4: cannot tell how its spaces divide it into 4"):
        read("id a b c\n1 x x x\n2 x x x\n3 x x\n4 x x x\n")


@pytest.mark.parametrize("delimiter", [None, " "])
@pytest.mark.parametrize(
    "text",
    [
        "id a b c\n1 x x\n2 x\n3 x x x\n4 x x\n5 x x\n",
        "one two three town\n1 1 0 Ash\n0 1 1 Elm Park\n1 0 1 Elm Park\n1 0 0 Elm Park\n",
        "full name history\na 110\nb c 001\na 111\na 110\na 100\n",
        "Table 1\ntown a b c\nElm Park x x \nElm Park  x x\nElm Park x  x\n",
    ],
)
def test_the_header_is_never_given_up_to_make_the_rows_fit(text, delimiter):
    with pytest.raises(InputError):
        read(text, delimiter=delimiter)


def test_a_quoted_line_break_between_spaces_where_the_header_might_be():
    with pytest.raises(InputError):
        read('3\t"e\nf"\n4\t"g\nh"\n', delimiter=" ")


def test_quoted_cells_are_not_cut_at_spaces_that_happen_to_line_up():
    header, *rows = SHAPES["identifiers"]
    rows = [[f"AB {each}", f"list {LISTS.index(name)}"] for each, name in rows]
    assert read(as_csv([header, *rows], delimiter=" ")).counts == COUNTS


@pytest.mark.parametrize("towns", [["Elm Park"], ["Ash", "Elm Park"], ["Ash", "Ash", ""]])
@pytest.mark.parametrize("shape", SHAPES)
def test_aligned_columns_with_blanks_or_spaces_are_refused(shape, towns):
    with pytest.raises(InputError, match=UNEVEN):
        read(aligned(with_column(SHAPES[shape], "town", *towns)))


def test_r_escapes_a_quotation_mark_with_a_backslash():
    rows = with_column(people_rows(), "note", 'said \\"no\\" twice', "seen")
    assert read(write_table(rows, "\t")).counts == COUNTS


def test_row_names_that_a_blank_last_column_hides_never_shift_the_names_in_silence():
    rows = "1,1,0,1,\n2,1,1,0,\n3,0,1,1,\n4,0,0,1,\n"
    expected = thbm.Table.from_counts((0, 1, 1, 1, 0, 0, 1), list("abc"))
    assert "one column out; name the lists" in read("a,b,c,note\n" + rows)._doubts[0]
    for header in ("a,b,c,note\n", "lfd,a,b,c\n"):
        assert read(header + rows, lists=expected.lists) == expected
    for header in ("id,a,b,c\n", "No.,a,b,c\n", "lfd,a,b,c\n"):
        assert read(header + rows) == expected


def test_an_unnamed_last_column_is_not_taken_for_row_names():
    with pytest.raises(InputError, match="lies beyond the header"):
        read("id,a,b,c\n1,1,0,1,seen\n2,1,1,0,seen\n3,0,1,1,gone\n")


@pytest.mark.parametrize(
    "heading", ["name", "full name", '"full name"', "id number", "id", "id police"]
)
def test_names_in_a_file_for_each_list_keep_their_spaces(heading):
    names = [[heading, *(f"Ann {each}" for each in members(at))] for at in range(3)]
    assert thbm.read([io.StringIO("\n".join(each)) for each in names]).counts == COUNTS


@pytest.mark.parametrize("heading", ["id", "name"])
def test_the_first_half_of_an_identifier_is_no_row_name(heading):
    def files(form):
        lines = [[heading, *map(form.format, members(at))] for at in range(3)]
        return [io.StringIO("\n".join(each)) for each in lines]

    assert thbm.read(files("{} Lee")).counts == COUNTS
    with pytest.raises(InputError, match="lies beyond the header"):
        thbm.read(files("{0}, Lee{0}"))


def test_a_file_for_each_list_from_r():
    texts = [write_table([["id"], *([each] for each in members(at))]) for at in range(3)]
    assert thbm.read([*map(io.StringIO, texts)]).counts == COUNTS


def test_a_file_for_each_list_with_columns_between_spaces():
    lines = [["id age", *(f"{each} {30 + at}" for each in members(at))] for at in range(3)]
    assert thbm.read([io.StringIO("\n".join(each)) for each in lines]).counts == COUNTS


@pytest.mark.parametrize("delimiter", " ,\t")
@pytest.mark.parametrize("hash_sign", ["# ", "#", "## ", None])
def test_a_header_written_as_a_comment(hash_sign, delimiter):
    header = "made in May\n" + delimiter.join(LISTS)
    comments = hash_sign or "#" + delimiter
    np.savetxt(file := io.StringIO(), MARKS, "%d", delimiter, header=header, comments=comments)
    table = read(file.getvalue())
    assert (table.counts, table.lists) == (COUNTS, LISTS)


def test_a_hash_sign_that_heads_the_rows_numbers():
    header, *rows = count_rows()
    table = read(as_csv([["#", *header], *([at, *row] for at, row in enumerate(rows, 1))]))
    assert (table.counts, table.lists) == (COUNTS, LISTS)


@pytest.mark.parametrize("hint", ["sep=;", '"sep=;"', "SEP=,", "sep=\t", "sep=;;;"])
@pytest.mark.parametrize("heading", [[], ["id"]])
def test_excels_first_line_is_no_person(hint, heading):
    files = [io.StringIO("\r\n".join([hint, *heading, *members(at)])) for at in range(3)]
    assert thbm.read(files, header=bool(heading)).counts == COUNTS


def test_rows_keep_their_numbers_below_excels_first_line():
    with pytest.raises(InputError, match="row 4, column 'b'"):
        read("sep=:\na:b:c\n1:0:1\n1:?:1\n")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_gzip(encoding):
    table = read(gzip.compress(as_csv(people_rows()).encode(encoding)))
    assert (table.counts, table.lists) == (COUNTS, LISTS)


PACKED = gzip.compress(as_csv(people_rows()).encode(), mtime=0)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (PACKED[:-20], "damaged gzip"),
        (PACKED[:-8] + bytes(8), "damaged gzip"),
        (PACKED[:12] + bytes(9) + PACKED[21:], "damaged gzip"),
        (gzip.compress(b"1" * (3 << 20)), "line of over"),
        (gzip.compress(bytes(3 << 20)), "neither text nor"),
        (gzip.compress(workbook(data=count_rows())), "gzipped workbook file; unpack it"),
    ],
    ids=["cut off", "wrong checksum", "garbled", "long line", "zeros", "workbook"],
)
def test_bad_gzip(data, message):
    with pytest.raises(InputError, match=message):
        read(data)


def test_gzip_past_the_size_limit_is_refused_before_any_is_kept(monkeypatch):
    monkeypatch.setattr("thbm._read.sheet.LARGEST_FILE", 20 << 20)
    # The damage at the end would be reported first if the whole were unpacked.
    data = gzip.compress(b"1,0,1\n" * (4 << 20), compresslevel=1)[:-20]
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="the limit"):
            read(data)
        assert tracemalloc.get_traced_memory()[1] < 10 << 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    ("start", "message"),
    [
        (b"X\n\0\0\0\3\0\4\2\2", r"R's \.rds format; .*write\.csv"),
        (b"A\n3\n262658\n197888\n", r"R's \.rds format"),
        (b"RDX3\nX\n\0\0\0\3", r"R's \.rda .*write\.csv"),
        (b"BZh91AY&SY", r"bzip2; unpack it, or if it is R's"),
        (b"\xfd7zXZ\0\0", r"xz; unpack it, or if it is R's"),
        (b"ARROW1\0\0", "Feather format; save the table as Parquet"),
    ],
)
def test_a_format_that_is_not_read_is_named(start, message, pack):
    with pytest.raises(InputError, match=message):
        read(pack(start + bytes(40)))


def test_a_heading_is_not_taken_for_a_signature():
    assert read("PAR1,PAR2,PAR3\n1,0,1\n").lists == ("PAR1", "PAR2", "PAR3")


@pytest.mark.parametrize("gap", [" ", "  "])
@pytest.mark.parametrize("title", [[], ["2021"], ["Table 1", ""]])
@pytest.mark.parametrize("foot", [[], ["-----"], ["(35 rows)"], ['"Made in May"'], ["Note: draft"]])
@pytest.mark.parametrize("shape", ["people", "patterns", "identifiers"])
def test_spaces_among_titles_and_notes(shape, foot, title, gap):
    lines = [gap.join(row) for row in with_column(SHAPES[shape], "note", "seen")]
    lines = [*title, *lines[:4], lines[0], *lines[4:], *foot]
    assert read("\n".join(lines), delimiter=" ").counts == COUNTS


@pytest.mark.parametrize("saved", SPACED)
def test_a_long_file_between_spaces(saved):
    header, *rows = people_rows()
    text = SPACED[saved]([header, *rows * 150])
    assert read(text).counts == tuple(150 * count for count in COUNTS)


@pytest.mark.parametrize("saved", ["single spaces", "aligned"])
def test_a_late_row_that_does_not_fit_between_spaces(saved):
    header, *rows = people_rows()
    lines = SPACED[saved]([header, *rows * 150]).splitlines()
    with pytest.raises(InputError, match="row 5001: cannot tell how its spaces divide it"):
        read("\n".join([*lines[:5000], "P9 1 0 1 f", *lines[5000:]]))


def test_a_quoted_delimiter_after_thousands_of_plain_rows():
    header, *rows = with_column(people_rows(), "note", "seen")
    last = ["P99", "50", *"111", "f", 'said "no",\nthen left']
    for quoting in (0, 1):
        assert read(as_csv([header, *rows * 150, last], quoting=quoting)).counts[0] == 451


def test_a_title_that_is_one_cell_short_is_no_header_of_rs():
    rows = [[f"{each}/{name}", name, 40] for each, name in SHAPES["identifiers"][1:]]
    text = as_csv([["Table 1", "draft"], ["name", "source", "age"], *rows])
    assert read(text, identifier="name").observed == len(rows)


def test_a_note_with_as_many_words_as_the_table_has_columns():
    text = aligned([row[:1] + row[2:5] for row in people_rows()]) + "\nPrepared by the unit\n"
    assert read(text).counts == COUNTS


def test_spaces_in_a_lone_column_of_sources_separate_nothing():
    names = ["death cert", "clinic notes", "lab"]
    cells = (" + ".join(np.compress(list(map(int, cell)), names)) for cell in PEOPLE)
    assert read("\n".join(["source", *cells]), lists=names).counts == COUNTS


def test_lists_that_are_numbered_between_spaces():
    text = "1 2 3 count sex\nno no yes 1 f\nno yes no 5 f\nyes no no 3 m\n"
    assert read(text, lists=["1", "2", "3"]).counts == (0, 0, 0, 0, 3, 5, 1)


def test_a_tally_that_spaces_split_in_two():
    text = aligned(SHAPES["identifiers"]) + "(59 rows)\n"
    assert read(text, lists="all").counts == COUNTS


def test_the_header_again_after_an_empty_line_between_spaces():
    text = as_csv(count_rows(), delimiter=" ")
    assert read(f"{text}\n{text}").observed == 2 * sum(COUNTS)


def test_a_blank_between_spaces_does_not_move_the_source():
    rows = [["f", f"P{at}", "seen" * (at != 9), "a;b"[: 3 - at % 2 * 2]] for at in range(30)]
    text = as_csv([["sex", "id", "note", "source"], *rows], delimiter=" ")
    with pytest.raises(InputError, match=f"row 11: {UNEVEN}"):
        read(text, delimiter=" ", lists=["a", "b"])


def test_aligned_names_of_two_words_are_not_cut_into_row_names():
    rows = [["name", *LISTS], *([f"A{at:02} Lee", *cell] for at, cell in enumerate(PEOPLE))]
    with pytest.raises(InputError, match=f"row 1: {UNEVEN}"):
        read(aligned(rows))


def test_spaces_that_fit_no_table_are_named_as_the_cause():
    with pytest.raises(InputError, match=UNEVEN):
        read("a b c the whole name\n1 0 1 Ann\n1 1 1 Bo\n0 1 1 Ann\n")


def test_row_numbers_do_not_become_part_of_the_identifiers():
    def files():
        lists = (enumerate(members(at), start=1) for at in range(3))
        return [io.StringIO(as_csv([["no", "id"], *rows], delimiter=" ")) for rows in lists]

    with pytest.raises(InputError, match="rows seem to be numbered"):
        thbm.read(files())
    assert thbm.read(files(), identifier="id").counts == COUNTS
