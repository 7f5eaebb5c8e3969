"""One log gives one fit, whatever holds it, and values with labels are read by name."""

import warnings

import control as ct
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.io
import scipy.signal
from hypothesis import given, settings
from hypothesis import strategies as st

import lqac


def outcome(log, time):
    """The fit, its interval, and its warnings by their last words, since each starts with its own source."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lqac.FitWarning)
        fit = lqac.identify(log, "x", "u", time=time)
    return [fit.A[0, 0], fit.B[0, 0], fit.dt], [warning.split()[-3:] for warning in fit.warnings]


def made(seed, rows, noise):
    rng, x = np.random.default_rng(seed), np.zeros(rows)
    u = rng.normal(size=rows)
    for t in range(rows - 1):
        x[t + 1] = 0.8 * x[t] + 0.5 * u[t] + noise * rng.normal()
    return pd.DataFrame({"x": x, "u": u})


@settings(deadline=None, max_examples=25, database=None)
@given(
    seed=st.integers(0, 2**32),
    dt=st.sampled_from([0.01, 0.5, 1, 60]),
    name=st.sampled_from(["t", "time", "Time (s)", "Timestamp"]),
    dates=st.booleans(),
    lost=st.sets(st.integers(5, 190), max_size=6),
    missing=st.sets(st.integers(5, 190), max_size=3),
)
def test_every_container_and_format_agrees(tmp_path_factory, seed, dt, name, dates, lost, missing):
    log, folder = made(seed, 200, 0.01), tmp_path_factory.mktemp("logs")
    milliseconds = np.arange(200) * round(1000 * dt)
    log.insert(
        0, name, pd.to_datetime(milliseconds + 17 * 10**11, unit="ms") if dates else milliseconds / 1000
    )
    log.loc[sorted(missing), "x"] = np.nan
    log = log.drop(sorted(lost)).reset_index(drop=True)
    log.to_csv(folder / "log.csv", index=False)
    log.to_excel(folder / "log.xlsx", index=False)
    columns = {column: log[column].to_numpy() for column in log}
    held = [log, log.set_index(name), pl.from_pandas(log), pl.from_pandas(log).lazy(), pa.table(log), columns]
    held += [log.to_dict("records"), log.to_records(index=False), [log], folder / "log.xlsx"]
    numbers, caveats = outcome(folder / "log.csv", None)
    assert numbers == pytest.approx([0.8, 0.5, dt], abs=0.008)
    found = [outcome(each, None) for each in held]
    if not dates and name.isidentifier():
        np.savez(folder / "log.npz", **columns)
        scipy.io.savemat(folder / "log.mat", columns)
        found += [outcome(folder / file, name) for file in ("log.npz", "log.mat")]
    for own_numbers, own_caveats in found:
        assert own_numbers == pytest.approx(numbers, rel=1e-4) and own_caveats == caveats


def test_a_long_table_and_coarse_stamps_lose_nothing():
    log = made(0, 400, 0.01).assign(time=np.arange(400) / 10)
    numbers, _ = outcome(log, None)
    long = log.melt("time", var_name="entity_id", value_name="state")
    for table in (long, long.sample(frac=1, random_state=0), log.assign(time=np.floor(log.time))):
        assert outcome(table, None)[0] == pytest.approx(numbers, rel=1e-9)


def test_labelled_values_are_read_by_name():
    low, high = pd.Series({"fan": -1.0, "heater": 5.0}), {"heater": 6, "fan": 0}
    controller = lqac.Controller(
        1, {"heater": 1, "fan": 1}, u_min=low, u_max=high, u0={"fan": 0, "heater": 5}
    )
    heater, fan = controller.step(0.3)
    assert 5 <= heater <= 6 and -1 <= fan <= 0


@pytest.mark.parametrize("direct", [0, 0.7])
def test_a_transfer_function_is_regulated_on_its_output(direct):
    system = ct.ss(0.9, 0.5, 2.0, direct, dt=1)
    _, _, poles = ct.dlqr(system, 4.0, 1 + direct**2, 2 * direct)
    theirs = scipy.signal.dlti([direct, 1 - 0.9 * direct] if direct else [1], [1, -0.9], dt=1)
    for model in (ct.tf(system), theirs):
        assert lqac.lqr(model, 1, 1).poles == pytest.approx(poles)
