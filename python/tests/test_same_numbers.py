"""The same seed gives the command line's numbers."""

import json

import numpy as np
from pandas.testing import assert_frame_equal

import lqac
from lqac._result import read_csv

FIT_OVEN = "identify {examples}/oven.csv --states temperature --inputs power --intercept --lags auto"


def same(left, right):
    assert_frame_equal(left, right, check_exact=True)


def test_identify_from_a_frame_and_from_a_path(command, examples, fit):
    same(fit.to_frame(), command.frame(FIT_OVEN))
    by_position = lqac.identify(examples / "oven.csv", states=1, inputs=2, intercept=True, lags="auto")
    same(by_position.to_frame(), fit.to_frame())


def test_lqr(command, examples):
    plant = lqac.Plant(examples / "plant.toml")
    expected = json.loads(command("lqr {examples}/plant.toml --format json"))
    regulator = lqac.lqr(plant.A, plant.B, plant.Q, plant.R)
    assert (
        regulator.gain.positive_feedback.tolist() == expected["K"] and regulator.P.tolist() == expected["P"]
    )


def test_simulate_a_policy(command):
    for policy in ("auto", "stepwise:tau=0.5", "ofu"):
        runs = lqac.simulate("uav", policy, steps=200, runs=9, seed=5)
        same(
            runs.to_frame(), command.frame(f"simulate uav --policy {policy} --horizon 200 --runs 9 --seed 5")
        )


def test_rehearse_a_controller(command, fit):
    command(FIT_OVEN + " --q 1 --r 1 --scenario oven.toml")
    flags = "--setpoint 60 --u-min 0 --u-max 100 --x0 20 --horizon 150 --runs 3 --seed 2 --trajectory run.csv"
    expected = command.frame(f"simulate oven.toml {flags}")
    controller = lqac.Controller.from_fit(fit, setpoint=60, u_min=0, u_max=100)
    runs = lqac.simulate(fit, controller, steps=150, runs=3, x0=20, seed=2)
    same(runs.to_frame(), expected)
    first = read_csv((command.folder / "run.csv").read_text())
    assert runs.states["temperature"].shape == (3, 151) and runs.time[-1] == 1500
    assert np.array_equal(runs.states["temperature"][0], first.x1) and np.array_equal(
        runs.inputs["power"][0], first.u1
    )


def test_compare(command):
    table = lqac.compare(["stable", "chain"], ["auto", "rbmle"], runs=8, steps=200, seed=3, tuned=True)
    flags = "--policies auto,rbmle --runs 8 --horizon 200 --seed 3 --tuned"
    same(table.to_frame(), command.frame(f"compare stable chain {flags}"))


def test_verify(command):
    checked = lqac.verify("stable", ["corollary-3", "riccati"], runs=1500, steps=256, seed=4)
    same(
        checked.to_frame(),
        command.frame("verify stable --claims corollary-3,riccati --runs 1500 --horizon 256 --seed 4"),
    )
    assert checked.verdicts["riccati"] == "holds"


def test_a_checkpoint_passes_both_ways(command):
    (command.folder / "loop.toml").write_text("[cost]\nQ = [4, 1]\nR = 0.5\n[controller]\npolicy = 'auto'")
    states = np.random.default_rng(0).normal(size=(90, 2))
    alone = lqac.Controller(Q=[4, 1], R=0.5, seed=7)
    expected = [alone.step(x)[0] for x in states]

    controller = lqac.Controller(Q=[4, 1], R=0.5, seed=7)
    found = [controller.step(x)[0] for x in states[:30]]
    controller.save(command.folder / "state.json")
    lines = "".join(f"{a} {b}\n" for a, b in states[30:60].tolist())
    found += map(float, command("control loop.toml --seed 7 --checkpoint state.json", lines).split())
    controller = lqac.Controller.load(command.folder / "state.json")
    assert [*found, *(controller.step(x)[0] for x in states[60:])] == expected


def test_the_regions_of_a_live_controller(command):
    controller, rng, x, lines = lqac.Controller(1, 1), np.random.default_rng(0), 0.0, ""
    for _ in range(300):
        lines += f"{x}\n"
        x = float(0.9 * x + controller.step(x)[0] + rng.normal())
    (command.folder / "loop.toml").write_text("[cost]\nQ = 1\nR = 1\n[controller]\npolicy = 'auto'")
    status = json.loads(command("control loop.toml --level 0.9", lines + "?\n").splitlines()[-1])
    gain, dynamics = controller.gain_region(0.9), controller.dynamics_region(0.9)
    assert controller.gain.positive_feedback.tolist() == status["K"]
    assert (gain.bse.tolist(), dynamics.bse.tolist()) == (status["region_k"]["se"], status["region_ab"]["se"])
    # With one entry, the interval is the region.
    reach = gain.bse[0, 0] * status["region_k"]["threshold"] ** 0.5
    assert np.allclose(gain.conf_int(), gain.params[0, 0] + np.array([-reach, reach]))
