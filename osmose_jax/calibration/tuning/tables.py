"""The tables of a tuning's folder that a calibration has too, or can start from."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from osmose_jax.calibration.reporting import HISTORY_COLUMNS
from osmose_jax.calibration.tuning.aims import Aims
from osmose_jax.calibration.tuning.levers import MOST_SHARE, Levers, Setting
from osmose_jax.calibration.tuning.rounds import Round

if TYPE_CHECKING:
    import pandas as pd

GUESS_FILE = "first_guess.csv"


def history(done: Sequence[Round], aims: Aims, levers: Levers) -> "pd.DataFrame":
    """Return a row for each round. The last is the final check."""
    import pandas as pd

    rows, runs, seconds = [], 0, 0.0
    for number, each in enumerate(done, 1):
        runs, seconds, loss = runs + len(each.stock), seconds + each.seconds, each.loss(aims)
        figures = (
            number,
            1,
            runs,
            round(seconds, 1),
            loss,
            loss,
            int(each.collapses(aims).any()),
            0,
        )
        values = levers.overrides(each.setting, like=done[-1].setting)
        rows.append(dict(zip(HISTORY_COLUMNS, figures, strict=True)) | _by_element(values))
    return pd.DataFrame(rows)


def first_guess(levers: Levers, setting: Setting) -> str:
    """Return a table of parameters for `calibrate`, with bounds around the tuned values."""
    larval, food, fishing = setting
    low = Setting(np.maximum(larval - 1, 0), food / 3, fishing / 3)
    high = Setting(larval + 1, np.minimum(3 * food, MOST_SHARE), 3 * fishing)
    every = Setting(larval + np.nan, np.where(food > 0, np.nan, food), fishing)
    columns = [_by_element(levers.overrides(each, like=every)) for each in (setting, low, high)]
    rows = [[key, *(f"{column[key]:.6g}" for column in columns), "1"] for key in columns[0]]
    lines = (",".join(row) for row in rows if row[2] != row[3])
    return "\n".join(["key,paropt,parmin,parmax,parphase", *lines]) + "\n"


def _by_element(values: dict[str, np.ndarray]) -> dict[str, float]:
    return {
        f"{key}[{element}]" if value.ndim else key: number
        for key, value in values.items()
        for element, number in enumerate(value.ravel().tolist())
    }
