"""Studies treat a bound as a bound, and a lost response as a difference."""

import csv

import pytest
from truth import ONE_SITE, as_data, closed_form, noisy, quick

import sarfem
from sarfem.biosensor.output.ranking import ranking, ranking_csv
from sarfem.biosensor.output.tables import summary
from sarfem.cli import main


@pytest.fixture(scope="module")
def wild():
    return quick(as_data(noisy(closed_form(ONE_SITE), 0.2)))


def test_a_bound_is_ranked_by_what_is_known(wild):
    def with_kd(value, low, high):
        own = summary(wild, ())
        return [own | {"overall": own["overall"] | {"kd": value, "kd_interval": [low, high]}}]

    samples = {"exact": with_kd(1e-3, 9e-4, 1.1e-3), "below": with_kd(1e-9, None, 3e-3), "fast": with_kd(1, 0.1, None)}
    rows = csv.DictReader(ranking_csv(ranking(samples)).decode("utf-8-sig").splitlines())
    titles = "kd (1/s)", "rank by kd", "best possible rank by kd", "worst possible rank by kd"
    assert {row["sample"]: [row[title] for title in titles] for row in rows} == {
        "exact": ["0.001", "1", "1", "2"],
        "below": ["", "", "1", "2"],
        "fast": ["", "3", "3", "3"],
    }


def test_a_knockout_is_weaker_and_both_sides_are_named(wild, tmp_path, capsys):
    for name, result in (("wild", wild), ("knockout", quick(as_data(noisy(0.05 * closed_form(ONE_SITE), 0.2, 1))))):
        (tmp_path / name).mkdir()
        result.save(tmp_path / name / "day1.sarfem")
    assert main(["compare", str(tmp_path / "wild"), str(tmp_path / "knockout")]) == 0
    assert capsys.readouterr().out.startswith("Much weaker: knockout, against wild")


def test_one_run_solved_together_is_that_run(wild):
    joint = sarfem.solve_together([wild.data, wild.data], paths=0, max_nodes=300)
    assert joint.overall.KD_interval == wild.overall.KD_interval
