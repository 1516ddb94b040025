"""SensiQ text: rows Curve, Analyte, Ligand and Conc with an entry for each curve, then columns Time1, Data1, ..."""

from sarfem._base.errors import SarfemError

from ..headers import is_concentration, numbered
from ..source import Source
from ..titles import read_amounts
from ..trace import Recording, Trace

NAME = "SensiQ"
RANK = 19
IS_PLAIN = False


def read(source: Source) -> Recording | None:
    table = source.table
    header = table.find(lambda row: numbered(row, "time").keys() & numbered(row, "data").keys())
    rows = {row[0].lower(): list(filter(None, row[1:])) for row in table.rows[: header or 0]}
    if header is None or "curve" not in rows:
        return None
    body, (times, responses) = table.below(header), (numbered(table.rows[header], word) for word in ("time", "data"))
    numbers, cells = (
        sorted(times.keys() & responses.keys()),
        next((rows[key] for key in rows if is_concentration(key)), []),
    )
    amounts = read_amounts(cells, body.decimal_comma)
    if cells and (len(cells) != len(numbers) or not all(amounts)):
        raise SarfemError(f"{source.name}: the row 'Conc' must hold a number for each of its {len(numbers)} curves.")
    traces = []
    for index, number in enumerate(numbers):
        sample, ligand = ("".join(rows.get(key, [])[index : index + 1]) for key in ("analyte", "ligand"))
        response = body.numbers(responses[number])
        trace = Trace(
            f"curve {number}",
            body.numbers(times[number]),
            response,
            tuple(filter(None, amounts[index : index + 1])),
            unit="RU",
            sample=sample,
            ligand=ligand,
            sensor=ligand,
            cycle=number,
            left_out="" if (abs(response) > 0).any() else "all zeros",
        )
        traces.append(trace)
    return Recording(traces)
