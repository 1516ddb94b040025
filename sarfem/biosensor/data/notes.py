"""Notices, warnings and flags: texts that are data too, so that nothing has to be told by its wording."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any


class Note(str):
    """code: stays the same when the wording changes. fact: what is so or was done, without the advice.

    is_step: whether it tells of something that was done to the curves, and so belongs in a paper's methods.
    """

    code = fact = ""
    is_step = False

    @classmethod
    def of(cls, code: str, fact: str, advice: str = "", is_step: bool = False) -> "Note":
        note = cls(f"{fact} {advice}".rstrip())
        note.code, note.fact, note.is_step = code, fact, is_step
        return note

    @classmethod
    def step(cls, code: str, fact: str, advice: str = "") -> "Note":
        return cls.of(code, fact, advice, is_step=True)

    def about(self, subject: str) -> "Note":
        """With the name of a run in front."""
        return Note.of(self.code, f"{subject}: {self.fact}", self[len(self.fact) :].strip(), self.is_step)


def as_note(text: str) -> Note:
    """A user's own text, or one that was saved without a code, is a fact with the code ""."""
    return text if isinstance(text, Note) else Note.of("", text)


def entries_of(texts: Iterable[str]) -> list[dict[str, Any]]:
    """As JSON."""
    return [{"code": note.code, "fact": note.fact, "step": note.is_step, "text": note} for note in map(as_note, texts)]


def with_codes(document: Any, entries: Sequence[Mapping[str, Any]]) -> Any:
    """A JSON document, in which each text that `entries_of` described is a note again."""
    known = {
        each["text"]: Note.of(each["code"], each["fact"], each["text"][len(each["fact"]) :].strip(), each["step"])
        for each in entries
    }

    def coded(value: Any) -> Any:
        if isinstance(value, dict):
            return {name: coded(item) for name, item in value.items()}
        if isinstance(value, list):
            return list(map(coded, value))
        return known.get(value, value) if isinstance(value, str) else value

    return coded(document)
