"""Starts, parents and guessed legs are all drawn at random, with the cheap ones the most likely."""

import numpy as np

from lgaframe.astro.units import Floats, Ints


def drawn(rng: np.random.Generator, costs: Floats, count: int, spread: float) -> Ints:
    """Draw up to so many rows of finite cost, each with a chance in proportion to exp(-cost / spread).

    This is the Gumbel-max trick: subtract Gumbel noise from the costs, and take the least, in order.
    """
    noisy = costs - spread * rng.gumbel(size=len(costs))
    rows = np.argpartition(noisy, count)[:count] if count < len(costs) else np.arange(len(costs))
    rows = rows[np.isfinite(noisy[rows])]
    return rows[np.argsort(noisy[rows])]
