"""Notes and cautions: sentences that also say what kind of thing they are about."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Self


class Remark(str):
    """A sentence for people, with a `kind` and a `subject` for programs.

    The kind is one of the short words in docs/remarks.md. The subject names the lists that the
    remark is about, or is empty. Two remarks with one kind and subject differ only in figures.
    """

    kind: str
    subject: str

    def __new__(cls, kind: str, text: str, subject: str = "") -> Self:
        remark = super().__new__(cls, text)
        remark.kind, remark.subject = kind, subject
        return remark

    def __getnewargs__(self) -> tuple[str, str, str]:  # type: ignore[override]
        return self.kind, str(self), self.subject

    @property
    def topic(self) -> tuple[str, str]:
        return self.kind, self.subject

    def reworded(self, text: str) -> Remark:
        return Remark(self.kind, text, self.subject)


def unclassified(texts: Iterable[str]) -> tuple[Remark, ...]:
    """Remarks that were stored without kinds. Each is its own subject, so none hides another."""
    return tuple(Remark("unclassified", text, text) for text in texts)


def with_new_topics(remarks: Iterable[Remark], more: Iterable[Remark]) -> tuple[Remark, ...]:
    """The remarks, and then those of `more` that say something else."""
    remarks = tuple(remarks)
    topics = {remark.topic for remark in remarks}
    return (*remarks, *(each for each in more if each.topic not in topics and each not in remarks))
