"""Pickling, forking, Ctrl-C and the GIL."""

import copy
import multiprocessing
import os
import pickle
import threading

import numpy as np
import pytest

import lqac


def test_a_controller_goes_on_to_the_bit(fit, tmp_path):
    controller = lqac.Controller.from_fit(fit, R=0.01, setpoint=60, u_min=0, u_max=100)
    controller.step(55)
    controller.setpoint = 45
    controller.save(tmp_path / "state.json")
    assert (tmp_path / "state.json").read_bytes() in pickle.dumps(controller)
    copies = [
        pickle.loads(pickle.dumps(controller)),
        copy.deepcopy(controller),
        copy.copy(controller),
        controller,
    ]
    inputs = [[each.step(55 - 0.1 * t)[0] for t in range(20)] for each in copies]
    assert inputs == [inputs[0]] * 4 and copies[0].setpoint == [45]


def test_results_pickle(fit):
    results = [fit, lqac.simulate(fit, steps=20, runs=2), lqac.compare("stable", "auto", runs=2, steps=20)]
    for result in [*results, lqac.verify(claims="riccati")]:
        again = pickle.loads(pickle.dumps(result))
        assert again.summary(details=True) == result.summary(details=True) and len(repr(again)) < 120
    again, plant = pickle.loads(pickle.dumps((fit, lqac.Plant("uav"))))
    assert again.conf_int().equals(fit.conf_int()) and plant.K0 == lqac.Plant("uav").K0
    first, second = (lqac.Controller.from_fit(each, u_min=0, u_max=100) for each in (fit, again))
    assert first.step(40) == second.step(40)


class Zero:
    def __init__(self, task):
        self.u = np.zeros(task.inputs)

    def step(self, x, normals):
        return self.u


def ranking(seed):
    return lqac.compare("stable", [Zero, "auto"], runs=4, steps=100, seed=seed).to_frame()


@pytest.mark.parametrize("method", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_workers_get_the_parents_numbers(method):
    expected = ranking(1)
    with multiprocessing.get_context(method).Pool(1) as pool:
        assert pool.apply_async(ranking, [1]).get(timeout=120).equals(expected)


ENDLESS = [
    lambda progress: lqac.simulate("boeing", "deepo", steps=10**5, runs=400, progress=progress),
    lambda progress: lqac.compare("boeing", "auto", steps=10**10, progress=progress),
    lambda progress: lqac.verify("boeing", runs=100, steps=10**10, progress=progress),
]


@pytest.mark.parametrize("work", ENDLESS)
def test_ctrl_c_from_another_thread_ends_the_work_and_its_threads(work):
    """The other thread can only run if the GIL is free."""
    import _thread

    started = threading.Event()
    interrupter = threading.Thread(target=lambda: started.wait() and _thread.interrupt_main())
    interrupter.start()
    with pytest.raises(KeyboardInterrupt):
        work(lambda steps: steps > 0 and started.set())
    interrupter.join()
    before = sum(os.times()[:2])
    threading.Event().wait(0.3)
    assert sum(os.times()[:2]) - before < 0.15
