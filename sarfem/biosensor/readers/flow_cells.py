"""Biacore exports hold raw flow cells (Fc 2) beside reference-subtracted ones (Fc 2-1)."""

from dataclasses import replace

from .trace import Trace


def prefer_subtracted(traces: list[Trace]) -> list[Trace]:
    if not any("-" in trace.sensor for trace in traces):
        return traces
    return [
        replace(trace, left_out="a raw flow cell") if "Fc" in trace.sensor and "-" not in trace.sensor else trace
        for trace in traces
    ]
