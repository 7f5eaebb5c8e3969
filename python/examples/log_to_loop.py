"""From a log to a loop, on tclab's simulated board with two heaters."""

import numpy as np
import pandas as pd
import tclab

import lqac

INTERVAL = 10


def main() -> float:
    """Returns the RMS error over the last half of the run, in degrees."""
    lab, clock, rng = tclab.TCLabModel(synced=False), 0, np.random.default_rng(0)

    def heat(power: np.typing.NDArray[np.float64]) -> None:
        nonlocal clock
        lab.Q1(power[0])
        lab.Q2(power[1])
        clock += INTERVAL
        lab.update(clock)

    # Log an hour of random steps.
    rows = []
    for power in np.repeat(rng.uniform(0, 70, (24, 2)), 15, axis=0):
        rows.append([clock, lab.T1, lab.T2, *power])
        heat(power)
    log = pd.DataFrame(rows, columns=["time", "T1", "T2", "Q1", "Q2"])
    fit = lqac.identify(log, states=["T1", "T2"], inputs=["Q1", "Q2"], intercept=True, lags="auto")

    # Rehearse the controller on the fit, and then run the very same one on the board.
    setpoint = np.array([50.0, 40.0])
    controller = lqac.Controller.from_fit(fit, Q=1, R=0.01, setpoint=setpoint, u_min=0, u_max=100)
    print(lqac.simulate(fit, controller, steps=400, x0=[lab.T1, lab.T2]).summary())
    errors = []
    for _ in range(400):
        reading = np.array([lab.T1, lab.T2])
        errors.append(reading - setpoint)
        heat(controller.step(reading))
    return float(np.sqrt(np.mean(np.square(errors[200:]))))


if __name__ == "__main__":
    print(f"On the board, the RMS error is {main():.2f} °C.")
