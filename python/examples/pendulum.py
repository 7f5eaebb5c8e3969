"""Balancing Gymnasium's pendulum, which is kicked at every step, from a timid first gain."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

import lqac

Q, R, K0 = np.array([1, 0.1]), 0.001, lqac.Gain(negative_feedback=[8, 1])


def episode(env: Any, act: Callable[[Any], Any], seed: int) -> float:
    """Returns the mean cost of a step. The pendulum starts upright, since the controller is linear."""
    rng, total = np.random.default_rng(seed), 0.0
    observation, _ = env.reset(seed=seed, options={"x_init": 0.01, "y_init": 0.01})
    for _ in range(200):
        cosine, sine, spin = observation
        x = np.array([np.arctan2(sine, cosine), spin])
        u = act(x)
        total += Q @ x**2 + R * u[0] ** 2
        env.unwrapped.state[1] += 0.03 * rng.standard_normal()
        observation, *_ = env.step(u)
    return total / 200


def main() -> float:
    """Returns the cost of the last five episodes over that under K0."""
    env: Any = gym.make("Pendulum-v1")
    controller = lqac.Controller(Q, R, K0=K0, u_min=env.action_space.low, u_max=env.action_space.high)
    learnt = []
    for seed in range(10):
        controller.end_run()  # A reset is not a step of the plant.
        learnt.append(episode(env, controller.step, seed))
    fixed = [episode(env, lambda x: K0.positive_feedback @ x, seed) for seed in range(10)]
    return sum(learnt[5:]) / sum(fixed[5:])


if __name__ == "__main__":
    print(f"After five episodes, the cost is {main():.2f} of that under K0.")
