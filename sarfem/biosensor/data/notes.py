"""Notices, warnings and flags: texts that are data too, so that nothing has to be told by its wording."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

_DOUBTS = {"light-weight", "injection-unsure"}  # the codes of notices that a result repeats as warnings


class Note(str):
    """code: stays the same when the wording changes. fact: what is so or was done, as a sentence for a paper.

    is_step: whether it tells of something that was done to the curves, and so belongs in a paper's methods.
    """

    code = fact = ""
    is_step = False

    @classmethod
    def made(cls, code: str, text: str, fact: str, is_step: bool) -> "Note":
        note = cls(text)
        note.code, note.fact, note.is_step = code, fact, is_step
        return note

    @classmethod
    def of(cls, code: str, fact: str, advice: str = "") -> "Note":
        return cls.made(code, f"{fact} {advice}".rstrip(), fact, False)

    @classmethod
    def step(cls, code: str, fact: str, advice: str = "", *, text: str = "") -> "Note":
        """`text` is shown in place of the fact. It may name curves by their titles, which a paper would not."""
        return cls.made(code, f"{text or fact} {advice}".rstrip(), fact, True)

    def about(self, subject: str) -> "Note":
        """With the name of a run in front."""
        return Note.made(self.code, f"{subject}: {self}", f"{subject}: {self.fact}", self.is_step)


def as_note(text: str) -> Note:
    """A user's own text, or one that was saved without a code, is a fact with the code ""."""
    return text if isinstance(text, Note) else Note.of("", text)


def doubts_of(notices: Iterable[str]) -> tuple[str, ...]:
    return tuple(each for each in notices if as_note(each).code in _DOUBTS)


def entries_of(texts: Iterable[str]) -> list[dict[str, Any]]:
    """As JSON."""
    return [
        {"code": note.code, "text": note, "fact": note.fact, "is_step": note.is_step} for note in map(as_note, texts)
    ]


def with_codes(document: Any, entries: Sequence[Mapping[str, Any]]) -> Any:
    """A JSON document, in which each text that `entries_of` described is a note again."""
    known = {each["text"]: Note.made(**each) for each in entries}

    def coded(value: Any) -> Any:
        if isinstance(value, dict):
            return {name: coded(item) for name, item in value.items()}
        if isinstance(value, list):
            return list(map(coded, value))
        return known.get(value, value) if isinstance(value, str) else value

    return coded(document)
