"""Oracles for the knapsack kernels."""

import numpy as np
import pytest


def enumerate_optimum(size, value, capacity, limit):
    """The best value over every combination of rolls. `size` is [item, 2]."""
    used, worth = np.zeros((1, 2)), np.zeros(1)
    for item in range(len(value)):
        rolls = np.arange(int(min(limit[item], *((capacity + 1e-7) / size[item]))) + 1)
        used = (used[:, None] + rolls[:, None] * size[item]).reshape(-1, 2)
        worth = (worth[:, None] + rolls * value[item]).ravel()
        fits = (used <= capacity + 1e-7).all(axis=1)
        used, worth = used[fits], worth[fits]
    return worth.max()


def assert_sound(columns, problems, size, capacity, limit, most):
    """Columns are feasible, distinct, above the threshold and led by one worth `best`. Returns them by problem."""
    limit = np.full(len(size), np.inf) if limit is None else limit
    assert (np.diff(columns.problem) >= 0).all()
    found = []
    for problem, threshold in enumerate(problems.threshold):
        rows = np.zeros((int((columns.problem == problem).sum()), len(size)))
        for row, column in zip(rows, np.flatnonzero(columns.problem == problem), strict=True):
            entries = slice(*columns.start[column : column + 2])
            assert (np.searchsorted(problems.start, columns.item[entries], side="right") == problem + 1).all()
            row[columns.item[entries]] = columns.rolls[entries]
            assert np.count_nonzero(row) == len(columns.item[entries]) > 0
        assert len(np.unique(rows, axis=0)) == len(rows) <= most
        assert (rows <= limit).all() and (rows @ size <= capacity[problem] + 2e-7).all()
        assert (rows @ problems.value > threshold).all()
        assert (len(rows) > 0) == (columns.best[problem] > max(threshold, 0))
        if len(rows):
            assert rows[0] @ problems.value == pytest.approx(columns.best[problem], rel=1e-9)
        found.append(rows)
    return found


def assert_optimal(columns, problems, size, capacity, limit):
    limit = np.full(len(size), np.inf) if limit is None else limit
    for problem, best in enumerate(columns.best):
        own = slice(*problems.start[problem : problem + 2])
        optimum = enumerate_optimum(size[own], problems.value[own], capacity[problem], limit[own])
        assert best == pytest.approx(optimum, rel=1e-9)
