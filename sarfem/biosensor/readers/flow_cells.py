"""Flow cells. Biacore exports hold raw ones (Fc 2) beside reference-subtracted ones (Fc 2-1)."""

from dataclasses import replace

from .trace import Trace


def prefer_subtracted(traces: list[Trace]) -> list[Trace]:
    if not any("-" in trace.sensor for trace in traces):
        return traces
    return [
        replace(trace, left_out="a raw flow cell") if "Fc" in trace.sensor and "-" not in trace.sensor else trace
        for trace in traces
    ]


def as_surfaces(traces: list[Trace]) -> list[Trace]:
    """Flow cells that each saw a whole series are different surfaces, and one of them is likely a reference."""
    doses = {cell: {t.amounts for t in traces if t.sensor == cell} for cell in {trace.sensor for trace in traces}}
    if len(doses) < 2 or min(map(len, doses.values())) < 2:
        return traces
    return [replace(trace, ligand=trace.ligand or f"flow cell {trace.sensor}") for trace in traces]
