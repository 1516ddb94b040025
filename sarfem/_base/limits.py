"""Sizes beyond which sarfem refuses at once, instead of exhausting the machine."""

from dataclasses import dataclass

from .errors import SarfemError


class OverLimit(SarfemError):
    pass


@dataclass(frozen=True)
class Limit:
    most: int
    noun: str
    remedy: str

    def check(self, count: int, subject: str) -> None:
        if count > self.most:
            raise OverLimit(f"{subject}: {count:,} {self.noun} is over the limit of {self.most:,}. {self.remedy}")


FILE_BYTES = Limit(500_000_000, "bytes", "Export fewer cycles, or at a lower sampling rate.")
UNPACKED_BYTES = Limit(2_000_000_000, "bytes when unpacked", "Save a smaller part of it.")
CELLS = Limit(30_000_000, "cells", "Export fewer cycles, or at a lower sampling rate.")
FILES = Limit(2_000, "files", "Name the files of one experiment.")
SAMPLES_IN_FILES = Limit(50_000_000, "samples", "Name fewer files.")
SAMPLES = Limit(10_000_000, "samples", "Choose fewer curves or a shorter time window.")
CURVES_IN_FILE = Limit(20_000, "curves", "Export fewer cycles; in a long table, check the curve column.")
CURVES = Limit(500, "curves", "Choose one series, or split the work with sarfem batch.")
INJECTIONS = Limit(50, "injections in one curve", "Split the curve where the surface was regenerated.")
NODES = Limit(200_000, "nodes", "Use a smaller max_nodes or a coarser starting mesh.")
PATHS = Limit(10_000, "paths", "Ask for fewer paths.")
PATH_VALUES = Limit(100_000_000, "nodes times paths", "Ask for fewer nodes or fewer paths.")
FULL_COVARIANCE = Limit(12_000, "samples", "Pass a sar.Covariance, which is a diagonal plus a few columns.")
DENSE_VALUES = Limit(60_000_000, "nodes times independent samples", "Use a coarser mesh, or average the samples.")
OPERATOR_RANK = Limit(6_000, "nodes with more samples than that", "Use a coarser mesh, or average the samples.")
