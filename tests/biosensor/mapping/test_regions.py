"""Shares of regions, and priors."""

import csv
import math
from pathlib import Path

import exports
import numpy as np
import pytest
from truth import (
    CONCENTRATIONS,
    TIME,
    TWO_SITES,
    as_data,
    closed_form,
    holds,
    noisy,
    quick,
    study,
    surface,
    warned,
)

import sarfem
from sarfem.cli import main

SLOW = (0, 5e-3)


def slow_share(sites):
    return closed_form([site for site in sites if site[1] < SLOW[1]]).sum() / closed_form(sites).sum()


@study(20)
def test_bounds_cover_with_artefacts(runs):
    held, widths = [], []
    for seed in range(runs):
        rng, sites = np.random.default_rng(100 + seed), surface(seed)
        scale, offset, bulk, drift = rng.standard_normal((4, len(CONCENTRATIONS), 1))
        response = closed_form(sites, TIME - rng.uniform(0, 1.5)) * (1 + 0.02 * scale) + 0.5 * offset
        response += bulk * ((TIME > 0) & (TIME <= 180)) + 1e-3 * drift * TIME
        interval = quick(as_data(noisy(response, 0.3, seed))).region(kd=SLOW).share_interval
        held.append(holds(interval, slow_share(sites)))
        widths.append(np.ptp(interval))
    print(f"coverage {np.mean(held):.0%}, mean width {np.mean(widths):.2f}")
    assert np.mean(held) >= 0.9 and np.mean(widths) < 0.25


@study(20)
def test_bounds_cover_when_the_cut_runs_through_sites_too_close_to_resolve(runs):
    held = []
    for seed in range(runs):
        rng, count = np.random.default_rng(seed), 1 + seed % 4
        sites = [(1e5 * a, SLOW[1] * d, 100 / count) for a, d in 10 ** rng.normal(0, 0.12, (count, 2))]
        low, high = quick(as_data(noisy(closed_form(sites), 0.3, seed))).region(kd=SLOW).share_interval
        held.append(low - 0.005 <= slow_share(sites) <= high + 0.005)
    print(f"coverage of unresolved sites {np.mean(held):.0%}")
    assert np.mean(held) >= 0.9


def test_a_sharp_site_on_the_cut_may_lie_on_either_side():
    result = quick(as_data(noisy(closed_form([(1e5, SLOW[1], 100)]), 0.3)))
    kd = result.interactions[0].kd
    assert result.region(kd=(0, kd)).share_interval == pytest.approx((0, 1), abs=0.02)
    assert result.region(kd=(kd / 1.05, kd * 1.05)).share_interval[1] > 0.98


def test_capacity_is_open_only_where_the_experiment_is_blind(result):
    assert result.region(kd=SLOW).rmax_interval[1] == math.inf
    assert holds(interval := result.region(kd=(3e-4, 3e-3), ka=(1e4, 1e5)).rmax_interval, 40) and interval[1] < 60


def test_regions_of_loaded_results(result, tmp_path):
    result.save(tmp_path / "saved")
    assert sarfem.load(tmp_path / "saved").region(kd=SLOW) == result.region(kd=SLOW)
    everything = sarfem.load(Path(__file__).parents[2] / "data" / "version-1.sarfem").region(KD=(0, math.inf))
    assert everything.share == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("ranges", [{"kd": (1e-2, 1e-3)}, {"ka": (1e4, 1e4)}, {"kd": (-4, -2)}, {"KD": "tight"}])
def test_bad_ranges(result, ranges):
    with pytest.raises(sarfem.SarfemError, match=next(iter(ranges))):
        result.region(**ranges)


def test_region_flag_writes_a_table_that_goes_with_its_result(tmp_path, capsys):
    command = ["solve", str(exports.long(tmp_path)[0]), "--paths", "0", "--out", str(tmp_path / "out")]
    assert main([*command, "--region", "kd=1e-3:1e-2"]) == 0
    assert len(list(csv.reader((tmp_path / "out" / "regions.csv").read_text("utf-8-sig").splitlines()))) == 2
    assert main(command) == 0 and not (tmp_path / "out" / "regions.csv").exists()
    assert main([*command, "--region", "kd=1:0.1"]) == 2 and "kd" in capsys.readouterr().err


def test_a_right_prior_sharpens_and_a_wrong_one_is_overruled(data):
    priors = None, TWO_SITES, [(1e6, 1e-4, 100)]
    plain, right, wrong = (quick(data, prior=prior, max_nodes=1000) for prior in priors)
    assert right.mean.max() > 1.2 * plain.mean.max() and not warned(right, "prior")
    assert warned(wrong, "overrule the prior") and wrong.relative_residual < 1.1 * plain.relative_residual
    assert wrong.overall == plain.overall
    assert wrong.region(kd=SLOW).share_interval == plain.region(kd=SLOW).share_interval
