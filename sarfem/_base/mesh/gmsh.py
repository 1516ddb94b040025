"""MSH 4.1 files as Gmsh's users save them. meshio fails on an entity of no group, and loses groups without a name."""

import re
import tempfile
from pathlib import Path

import meshio
from meshio.gmsh import main

UNNAMED = "unnamed:"  # then the dimension, a colon and the number
_SECTION = r"\${0}\r?\n(.*?)\$End{0}\r?\n"


def read_gmsh(path: Path) -> meshio.Mesh:
    content = path.read_bytes()
    if not re.match(rb"\$MeshFormat\s+4\.1 0", content) or b"$Entities" not in content:
        return meshio.gmsh.read(str(path))
    with tempfile.TemporaryFile() as copy:
        copy.write(_with_all_groups(content.decode()).encode())
        copy.seek(0)
        return main.read_buffer(copy)


def _with_all_groups(text: str) -> str:
    """An entity of no group gets the number 0, and a group without a name is called by its number."""
    (entities,), named = (re.findall(_SECTION.format(name), text, re.DOTALL) for name in ("Entities", "PhysicalNames"))
    names = [line for section in named for line in section.splitlines()[1:]]
    counts, *rows = map(str.split, entities.splitlines())
    known = {tuple(line.split()[:2]) for line in names}
    dimensions = [dimension for dimension, count in enumerate(counts) for _ in range(int(count))]
    for dimension, row in zip(dimensions, rows):
        place = 7 if dimension else 4  # after the number, and the box or the point
        own = slice(place + 1, place + 1 + int(row[place]))
        row[own] = [number.lstrip("-") for number in row[own]]  # the sign says that a group lists it backwards
        groups = {(str(dimension), number) for number in row[own]}
        # A name is for one group only, whatever its dimension.
        names += [f'{dimension} {number} "{UNNAMED}{dimension}:{number}"' for _, number in sorted(groups - known)]
        known |= groups
        row[place : place + 1] = row[place : place + 1] if groups else ["1", "0"]
    sections = {"PhysicalNames": [str(len(names)), *names], "Entities": list(map(" ".join, [counts, *rows]))}
    new = "".join("\n".join([f"${name}", *lines, f"$End{name}\n"]) for name, lines in sections.items())
    text = re.sub(_SECTION.format("PhysicalNames"), "", text, flags=re.DOTALL)
    return re.sub(_SECTION.format("Entities"), lambda _: new, text, flags=re.DOTALL)
