"""`reproduce` and `falsify`, against the command line and with policies that go wrong."""

import json

import numpy as np
import pytest

import lqac


def test_reproduce_gives_the_command_lines_page(command, tmp_path):
    result = lqac.reproduce(runs=4, steps=100)
    assert result.to_frame().equals(command.frame("reproduce --runs 4 --horizon 100 --out cli"))
    assert result.save(tmp_path / "own").read_bytes() == (tmp_path / "cli" / "index.html").read_bytes()
    assert result.results == json.loads((tmp_path / "cli" / "results.json").read_text())
    assert len(result.plot()) == 6 and len(result.plot("theorems")) > 5
    with pytest.raises(lqac.InputError, match=r"I\.1"):
        lqac.reproduce("I.9")


def test_falsify_gives_the_command_lines_numbers(command):
    result = lqac.falsify("auto", plants=8, steps=200, seed=3, max_cost=np.inf, max_late_cost=1e9)
    flags = "--plants 8 --steps 200 --seed 3 --max-cost inf --max-late-cost 1e9"
    assert result.to_frame().equals(command.frame(f"falsify {flags}"))


class Fixed:
    def __init__(self, task):
        self.K0 = task.K0.positive_feedback

    def step(self, x, normals):
        return self.K0 @ x


class Raises(Fixed):
    def step(self, x, normals):
        return self.K0 @ x if len(x) < 3 else 1 / 0


class NotANumber(Fixed):
    def step(self, x, normals):
        return self.K0 @ x * np.nan


class Interrupted(Fixed):
    def step(self, x, normals):
        raise KeyboardInterrupt


def test_a_policy_that_does_nothing_passes():
    seen = []
    result = lqac.falsify(Fixed, plants=10, steps=50, units=True, progress=seen.append)
    assert not result.refuted and result.counterexample is None and seen[-1] > 10


def test_an_exception_is_a_counterexample_with_the_fewest_states():
    example = lqac.falsify(Raises, plants=10, steps=50).counterexample
    assert (example["property"], example["states"]) == ("inputs", 3) and "ZeroDivisionError" in str(example)


def test_a_nan_is_a_counterexample_and_ctrl_c_is_not():
    assert lqac.falsify(NotANumber, plants=3, steps=50).counterexample["states"] == 1
    with pytest.raises(KeyboardInterrupt):
        lqac.falsify(Interrupted, plants=3)
