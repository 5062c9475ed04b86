"""The shapes that a sheet can have, each with the roles of its columns."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass
class PatternRows:
    """Each row gives a pattern: in a column for each list, or in one of digits or of names."""

    lists: dict[str, list[int]] = field(default_factory=dict)
    pattern: int | None = None
    count: int | None = None
    # For columns of a survey, the label of the choice, which is their mark.
    labels: dict[int, str] = field(default_factory=dict)
    names_lists: bool = False  # whether `pattern` has such as "police; ngo", and no digits
    # Blank so far, so that they may yet prove to be lists.
    undecided: list[int] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    @property
    def marked(self) -> list[int]:
        return [column for columns in self.lists.values() for column in columns]

    @property
    def columns(self) -> list[int]:
        """Those that hold the pattern."""
        return self.marked if self.pattern is None else [self.pattern]


@dataclass
class PatternColumns:
    """Each row is a table of counts, under headings that are patterns."""

    patterns: dict[int, str]


@dataclass
class IdentifierRows:
    identifier: int
    source: int


Shape = PatternRows | PatternColumns | IdentifierRows
