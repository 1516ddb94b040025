"""Biacore result files: an OLE compound file with a storage for each cycle and curve."""

import html
import io
import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from sarfem._base import limits
from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError
from sarfem.biosensor.data.units import parse_amount

from ..delimited import decode
from ..flow_cells import prefer_subtracted
from ..source import Source, natural_order
from ..trace import Contact, Recording, Trace
from ..workbook import OLE

NAME = "Biacore .blr"
RANK = 10
IS_PLAIN = False

_CURVE = re.compile(r"(_Cycle (\d+))/_Window \d+/_Curve \d+(?=/(?:XYData|Segment 1)$)")
_EVENT = re.compile(r"^F(\d+);(33|34|37);(.*)$", re.MULTILINE)  # start, stop, end of the dissociation
_WEIGHT_UNIT = re.compile(r'<dataItem id="MoleculeWeightUnit">(?:(?!</dataItem>).){0,400}?<value>([^<]*)', re.DOTALL)
_DALTONS = {"da": 1, "g/mol": 1, "kda": 1000, "kd": 1000, "kg/mol": 1000}

Streams = Callable[[str], bytes]


def read(source: Source) -> Recording | None:
    if not source.content.startswith(OLE):
        return None
    import olefile

    try:
        with olefile.OleFileIO(io.BytesIO(source.content), raise_defects=olefile.DEFECT_INCORRECT) as file:
            names = ["/".join(parts) for parts in file.listdir()]
            limits.UNPACKED_BYTES.check(sum(map(file.get_size, names)), source.name)
            traces = list(_traces(names, lambda name: file.openstream(name).read() if file.exists(name) else b""))
    except SarfemError:
        raise
    except Exception as error:  # olefile fails in every way on broken files
        raise SarfemError(f"{source.name} is truncated or damaged ({error}). Copy or export it again.") from None
    return Recording(prefer_subtracted(traces)) if traces else None


def _traces(names: list[str], stream: Streams) -> Iterator[Trace]:
    unit = _keywords(stream("FileTag")).get("ConcUnit", "")
    stated = _WEIGHT_UNIT.search(html.unescape(decode(stream("AppData/ApplicationTemplate"))))
    daltons = _DALTONS.get(stated[1].strip().lower(), 0) if stated else 0  # without a unit the weight is not used
    curves = {match[0]: match for match in map(_CURVE.match, names) if match}
    for path in sorted(curves, key=natural_order):
        match = curves[path]
        keywords = _keywords(stream(f"{path}/\x03Keywords"))
        contacts, end = _injections(decode(stream(f"{match[1]}/EventLog")))
        weight = parse_amount(keywords.get("Sample_1_MW#", ""))
        values = [keywords[k] for k in sorted(keywords, key=natural_order) if re.fullmatch(r"Sample_\d+_Conc.*#", k)]
        amounts = [
            replace(amount, unit=unit, weight=(max(weight.value, 0) * daltons or None) if weight else None)
            for amount in map(parse_amount, values)
            if amount
        ]
        sensor, purpose = f"Fc {keywords.get('Fc', '?')}", keywords.get("AssayStepPurpose", "Sample")
        yield Trace(
            f"Cycle {match[2]} {sensor}",
            *_samples(stream, path),
            amounts=tuple(amounts),
            contacts=contacts,
            unit="RU",
            sample=keywords.get("Sample_1_Sample", ""),
            ligand=f"{keywords.get('Sample_1_Ligand', '')} {sensor}".strip(),
            sensor=sensor,
            cycle=int(match[2]),
            regenerated=True,
            left_out="" if purpose.lower() in ("sample", "undefined", "") else f"a {purpose.lower()} cycle",
        ).between(-np.inf, end)


def _keywords(content: bytes) -> dict[str, str]:
    return {
        key.strip(): value.strip() for key, _, value in (line.partition("=") for line in decode(content).split("\n"))
    }


def _injections(log: str) -> tuple[tuple[Contact, ...], float]:
    """Those of the sample, and the end of its dissociation: where the log says, else at the next injection."""
    events = [(int(time) / 1000, code, "iSample" in rest) for time, code, rest in _EVENT.findall(log)]
    starts, stops, ends = ([time for time, code, own in events if own and code == kind] for kind in ("33", "34", "37"))
    if not stops:
        return (), np.inf
    later = [time for time, code, _ in events if code == "33" and time > stops[-1]]
    return tuple(zip(starts, stops)), min([end for end in ends if end > stops[-1]] + later, default=np.inf)


def _samples(stream: Streams, path: str) -> tuple[Array, Array]:
    """Subtracted curves have their own times. Raw ones are segments with a uniform step."""
    if content := stream(f"{path}/XYData"):
        count = struct.unpack_from("<I", content, 8)[0]
        time, response = np.frombuffer(content, "<f4", 2 * count, 12).reshape(2, count)
        return time, response
    times, responses = list[Array](), list[Array]()
    while content := stream(f"{path}/Segment {len(times) + 1}"):
        step, start, offset, scale, count = struct.unpack_from("<4dI", content, 8)
        if (offset, scale) != (0, 1):
            raise SarfemError(
                f"{path} has a segment with the offset {offset:g} and the scale {scale:g}. No known file shows what "
                "these mean, so export the curves as text instead."
            )
        responses.append(np.frombuffer(content, "<f4", count, 44).astype(float))
        times.append(start + step * np.arange(count))
    return np.concatenate(times), np.concatenate(responses)
