"""A policy in Python, and the three examples."""

import runpy
import threading
import traceback
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest

import lqac


class Fixed:
    def __init__(self, task):
        assert threading.current_thread() is threading.main_thread() and not hasattr(task, "A")
        self.gain, self.task, self.t = task.K0, task, 0

    def step(self, x, normals):
        return self.gain.positive_feedback @ x


def test_it_meets_the_same_noise_as_the_built_in_policies():
    table = lqac.compare(
        ["uav", "lateral"], {"mine": Fixed, "again": Fixed, "K0": "fixed"}, runs=5, steps=100
    )
    means = table.to_frame().pivot(index=["plant", "t", "metric"], columns="policy", values="mean")
    assert np.allclose(means.mine, means.K0, rtol=1e-9) and means.mine.equals(means.again)
    assert "suboptimality" in means.index.levels[2] and "mine, again is Python's" in table.summary()


def test_it_takes_part_in_a_warm_up():
    seen = []

    class Learning(Fixed):
        def learn(self, x, u, x_next):
            seen.append((self.task.run, x.shape, u.shape, x_next.shape))

    lqac.compare("stable", Learning, runs=2, steps=10, warm_up=3)
    assert seen == [(run, (2,), (1,), (2,)) for run in (0, 0, 0, 1, 1, 1)]


def test_its_exception_comes_back_with_its_traceback_and_its_place():
    class Broken(Fixed):
        def step(self, x, normals):
            self.t += 1
            return 1 / ((self.task.run, self.t) != (2, 8))

    with pytest.raises(ZeroDivisionError) as raised:
        lqac.compare("stable", Broken, runs=5, steps=20)
    assert traceback.extract_tb(raised.tb)[-1].name == "step"
    assert raised.value.__notes__ == ['in the policy "Broken" on stable, run 2, step 7']


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"step": lambda *_: [1, 2, 3]}, "step returns"),
        ({"step": None}, "method step"),
        ({"gain": [[1, 2]]}, "sign"),
    ],
)
def test_a_malformed_policy_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        lqac.compare(
            "stable", lambda task: type("Bad", (), {"step": lambda *_: 0.0, **changes})(), runs=2, steps=20
        )


def example(name):
    return runpy.run_path(Path(__file__).parents[1] / "examples" / name)["main"]()


@pytest.mark.filterwarnings("ignore::lqac.FitWarning")
def test_the_heaters_hold_their_set_points_within_two_steps_of_the_sensor():
    assert example("log_to_loop.py") < 2 * 0.3223


def test_the_pendulum_costs_under_half_of_what_k0_does():
    """The optimal gain of the known pendulum has 0.21 of K0's cost."""
    assert example("pendulum.py") < 0.5


def test_a_policy_that_learns_beats_k0():
    for ranking in example("own_policy.py").ranking.values():
        assert ranking[-1] == "fixed" and "ExploreThenCommit" in ranking


def test_it_gets_all_that_a_built_in_gets(tmp_path):
    class Tunable(Fixed):
        constants: ClassVar = {"noise": 1.0}

        def __init__(self, task, noise):
            super().__init__(task)
            self.noise = noise
            assert task.horizon == 60

        def step(self, x, normals):
            return super().step(x, normals) + self.noise * normals

    plain, tuned = (lqac.compare("stable", Tunable, runs=4, steps=60, tuned=flag) for flag in (False, True))
    before, after = (each.values("stable", each.ranking["stable"][0]) for each in (plain, tuned))
    assert before.shape == (4, len(plain.times)) and after[:, -1].mean() < before[:, -1].mean()
    plain.save(tmp_path)
    assert "Tunable" in plain.to_latex() and "Tunable" in (tmp_path / "index.html").read_text("utf-8")
    with pytest.warns(lqac.CaveatWarning, match="no learn"):
        lqac.compare("stable", Fixed, runs=2, steps=10, track="warm")
