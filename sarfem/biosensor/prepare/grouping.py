"""Which series are replicates, and why. Only the data, the names of files or the user say so; a folder does not."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sarfem._base.errors import SarfemError

from ..data.notes import Note
from ..data.sensorgrams import Sensorgrams, partners_text
from ..readers.ledger import listing
from ..readers.runs import NAMED_BY_FOLDER

_COUNTED = re.compile(r"(.+?)[ _-](\d{1,2})")
_MOST_REPLICATES = 6


class Identity(NamedTuple):
    """What is known of one series. given: the group that the user named."""

    sample: str
    ligand: str
    notices: Sequence[str]
    given: str | None = None

    @classmethod
    def of(cls, data: Sensorgrams, given: str | None = None) -> "Identity":
        return cls(data.sample, data.ligand, data.notices, given)


class Grouping(NamedTuple):
    """group: "" for a series that stands alone. unclear: it may be a replicate, and `reason` names both readings."""

    group: str
    reason: str
    unclear: bool = False


def groupings(series: Mapping[str, Identity]) -> dict[str, Grouping]:
    stated = [each for each in series.values() if not each.given and NAMED_BY_FOLDER not in each.notices]
    counted = _counted(stated)
    return {name: _grouping(each, counted) for name, each in series.items()}


def grouping_lines(found: Mapping[str, Grouping]) -> list[str]:
    """A sentence for each group of several series, and for each reason why others stand alone."""
    sizes, members = Counter(each.group for each in found.values()), dict[tuple[str, str], list[str]]()
    for name, each in found.items():
        members.setdefault((each.group * (sizes[each.group] > 1), each.reason), []).append(name)
    return [
        f"{group}: {listing(names)}; {reason}." if group else f"Each on its own: {listing(names)}; {reason}."
        for (group, reason), names in members.items()
        if len(found) > 1
    ]


def _counted(series: list[Identity]) -> dict[tuple[str, str], list[str]]:
    """Samples such as "EGF 1" and "EGF 2", by their stem and ligand."""
    found: dict[tuple[str, str], dict[int, str]] = {}
    for each in series:
        if match := _COUNTED.fullmatch(each.sample):
            found.setdefault((match[1], each.ligand), {})[int(match[2])] = each.sample
    return {
        key: list(own.values()) for key, own in found.items() if {1, 2} <= own.keys() and max(own) <= _MOST_REPLICATES
    }


def _grouping(series: Identity, counted: dict[tuple[str, str], list[str]]) -> Grouping:
    sample, ligand = series.sample, series.ligand
    if series.given:
        return Grouping(series.given, "they were given one group")
    if not sample or NAMED_BY_FOLDER in series.notices:
        return Grouping("", "neither the data nor the names of the files give a sample")
    for (stem, own_ligand), samples in counted.items():
        if sample in samples and ligand == own_ligand:
            readings = f"{listing(samples)} may be replicates of {stem}, or different molecules such as clones"
            return Grouping(partners_text(sample, ligand), f"{readings}; a 'group' says which", True)
    return Grouping(
        partners_text(sample, ligand), "the data or the files name the sample" + " and the ligand" * bool(ligand)
    )


def named_apart(runs: Mapping[str, Sensorgrams]) -> list[Note]:
    """Where the runs' own names say that they are no replicates."""
    named = [each for each in runs.values() if NAMED_BY_FOLDER not in each.notices]
    stems = {sample: stem for (stem, _), own in _counted(list(map(Identity.of, named))).items() for sample in own}
    samples = dict.fromkeys(stems.get(each.sample, each.sample) for each in named if each.sample)
    kinds = {"sample": samples, "ligand": dict.fromkeys(each.ligand for each in named if each.ligand)}
    advice = "If they are different molecules, their joint constants are those of none."
    return [
        Note.of("runs-named-apart", f"The runs name {len(names)} {kind}s: {listing(map(repr, names))}.", advice)
        for kind, names in kinds.items()
        if len(names) > 1
    ]


def of_one_molecule(runs: Mapping[str, Sensorgrams]) -> None:
    for note in named_apart(runs):
        raise SarfemError(
            f"{note.fact} Either they are different molecules: then choose one with --sample or --ligand, or use "
            "sarfem batch. Or they are replicates: then give them one 'group', or set --join."
        )
