"""What a live controller offers for ordinary equipment."""

import threading

import control as ct
import numpy as np
import pytest

import lqac


def test_the_exported_law_gives_the_frozen_inputs():
    controller, rng, y = lqac.Controller(1, 0.1, setpoint=1), np.random.default_rng(0), 0.0
    for _ in range(600):
        y = 0.8 * y + 0.5 * controller.step(y)[0] + 0.05 * rng.normal()
    controller.freeze()
    law, readings, inputs = controller.law(), [], []
    for _ in range(100):
        readings.append(y)
        inputs.append(controller.step(y)[0])
        y = 0.8 * y + 0.5 * inputs[-1] + 0.05 * rng.normal()
    response = ct.forced_response(law.to_statespace(), None, [readings, np.ones(100)], law.state)
    assert response.outputs[0] == pytest.approx(inputs) and law.gain_margin > 1


def test_another_thread_can_read_a_controller_while_it_steps():
    controller, rng, seen = lqac.Controller(np.ones(4), 1), np.random.default_rng(0), []
    stepping = threading.Thread(target=lambda: [controller.step(x) for x in rng.normal(size=(3000, 4))])
    stepping.start()
    while stepping.is_alive():
        seen.append(controller.steps)
    assert seen == sorted(seen) and controller.steps == 3000


def test_a_controller_from_a_log_says_that_it_has_no_limits(fit):
    with pytest.warns(lqac.ControlWarning, match="limits"):
        lqac.Controller.from_fit(fit)
