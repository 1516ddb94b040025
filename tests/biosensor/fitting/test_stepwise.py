"""The search, on a chain of states whose scores are known."""

from functools import partial

from sarfem.biosensor.fitting.stepwise import stepwise
from sarfem.biosensor.kinetics.collocation import IntegrationError

SCORES = dict(zip("abcde", [1, 5, 9, 4, 6]))


def searched(least=0, unsolvable="", **options):
    def attempt(state, to_beat):
        if state == unsolvable:
            raise IntegrationError
        return state

    def trials(state):
        return [(each, least, partial(attempt, each)) for each in SCORES if abs(ord(each) - ord(state)) == 1]

    return stepwise("c", trials, SCORES.get, **options)


def test_the_first_gain_is_taken_or_the_best():
    assert searched() == ("a", ["b"])
    assert searched(suffices=lambda state: False) == ("d", ["c", "e"])


def test_a_small_gain_and_an_unsolvable_model_are_passed_over():
    assert searched(least=4.5)[0] == searched(unsolvable="b")[0] == "d"
