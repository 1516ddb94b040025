"""Comparisons, advice and replicates."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from truth import (
    CONCENTRATIONS,
    ONE_SITE,
    TIME,
    as_data,
    closed_form,
    holds,
    noisy,
    quick,
    study,
    surface,
)

import sarfem


@study(20)
def test_repeats_are_alike_and_a_twofold_kd_is_found(runs):
    alarms, finds = [], []
    for seed in range(runs):
        first, repeat, faster = (
            quick(
                as_data(
                    noisy(
                        closed_form(surface(seed, factor) if seed % 2 else [(1e5, 5e-3 * factor, 100)]),
                        0.5,
                        3 * seed + run,
                    )
                )
            )
            for run, factor in enumerate((1, 1, 2))
        )
        same, changed = sarfem.compare(first, repeat), sarfem.compare(first, faster)
        alarms.append(same.different)
        finds.append("kd" in changed.changed and changed.kd_interval[0] > 1)
        assert same.different or "no difference shown" in str(same).lower()
    print(f"repeats called different {np.mean(alarms):.0%}, twofold kd found {np.mean(finds):.0%}")
    assert np.mean(alarms) <= 0.1 and np.mean(finds) >= 0.9


def test_advice_keeps_to_the_limits_and_knows_when_nothing_is_open():
    weak = quick(
        as_data(
            noisy(closed_form([(1e3, 1e-5, 2000)], concentrations=CONCENTRATIONS / 30)),
            concentrations=CONCENTRATIONS / 30,
        )
    )
    advice = weak.advice(max_curves=4, max_concentration=1e-5, max_contact=300, max_dissociation=1000)
    assert advice.needed and len(advice.concentrations) <= 4 and 1e-6 < max(advice.concentrations) <= 1e-5
    assert advice.contact <= 300 and advice.dissociation <= 1000
    assert "Nothing is open" in quick(as_data(noisy(closed_form(ONE_SITE)))).advice().reason


@study(10)
def test_the_advised_experiment_breaks_a_tie(runs):
    broken, weak = [], np.geomspace(5e-12, 2.5e-9, 6)
    for seed in range(runs):
        ka, kd, ka2, kd2 = [3e5, 4e-2, 1e-2, 2e-3] * 10 ** np.random.default_rng(seed).uniform(-0.3, 0.3, 4)
        truth = {"ka": ka, "kd": kd, "ka2": ka2, "kd2": kd2, "rmax": 500, "mechanism": "two-state", "noise": 0.2}
        tied = quick(sarfem.simulate(TIME, [[sarfem.Injection(0, 180, c)] for c in weak], **truth, seed=seed))
        if tied.mechanism == "independent" and sum(each.plausible for each in tied.alternatives) > 1:
            advice = tied.advice()
            plan = [[sarfem.Injection(0, advice.contact, c)] for c in advice.concentrations]
            plan += [
                [sarfem.Injection(0, advice.second_contact, c)]
                for c in advice.concentrations[-2:]
                if advice.second_contact
            ]
            time = np.arange(-20, advice.contact + advice.dissociation)
            broken.append(quick(sarfem.simulate(time, plan, **truth, seed=seed)).mechanism == "two-state")
    print(f"{sum(broken)} of {len(broken)} ties broken")
    assert len(broken) >= runs / 2 and np.mean(broken) >= 0.8


SHIFTS = itertools.count(1)


def another_run(result, **changes):
    curve = result.data.curves[0]
    return replace(result, data=sarfem.Sensorgrams([replace(curve, response=curve.response + next(SHIFTS))]), **changes)


def test_a_run_counts_once_however_often_it_is_given(result):
    combined = sarfem.combine([result] * 4)
    assert combined.runs == ("run 1",) and combined.KD_interval == pytest.approx(result.overall.KD_interval, rel=1e-6)


def test_a_bound_that_contradicts_the_other_runs_is_named(result):
    def run(KD, interval):
        return another_run(result, overall=replace(result.overall, KD=KD, KD_interval=interval))

    runs = {f"day {n}": run(KD, (KD / 1.2, KD * 1.2)) for n, KD in enumerate([9e-9, 1e-8, 1e-8, 1.1e-8])}
    for bound, outliers in ((1e-10, ("odd",)), (1e-7, ())):
        combined = sarfem.combine(runs | {"odd": run(bound / 3, (0, bound))})
        assert combined.outliers == outliers and (combined.KD_interval[0] == 0) == bool(outliers)


def test_combined_intervals_hold_the_mean_between_runs_and_name_outliers():
    one = quick(as_data(noisy(closed_form(ONE_SITE))), max_nodes=100)

    def run(factor):
        own = one.overall
        return another_run(one, overall=replace(own, KD=5e-8 * factor, KD_interval=(4.9e-8 * factor, 5.1e-8 * factor)))

    rng = np.random.default_rng(0)
    groups = [sarfem.combine(map(run, 10 ** rng.normal(0, 0.15, 4))) for _ in range(400)]
    assert 0.92 < np.mean([holds(group.KD_interval, 5e-8) for group in groups]) < 0.98
    assert np.mean([group.spread["KD"] ** 2 for group in groups]) == pytest.approx(0.15**2, rel=0.15)
    assert np.mean([bool(group.outliers) for group in groups]) < 0.03
    named = {
        "a": run(1),
        "b": run(1.1),
        "c": run(0.9),
        "d": run(1.05),
        "far": run(8),
        "flat": replace(one, overall=None),
    }
    combined = sarfem.combine(named)
    assert (combined.outliers, combined.left_out, len(combined.runs)) == (("far",), ("flat",), 5)
    with pytest.raises(sarfem.SarfemError, match="need two"):
        sarfem.combine([one])
