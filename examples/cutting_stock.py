"""Cutting stock: the fewest rolls that meet the demand for each width, with fractions allowed.

A column is a pattern of cuts. Patterns are too many to list, so a knapsack finds the best one.
"""

import numpy as np

import rip2alm

roll = 100
widths = np.array([45, 36, 31, 23, 17, 14])
demand = np.array([97, 610, 395, 80, 140, 211])


class Knapsack:
    def price(self, y: np.ndarray, weight: float) -> rip2alm.Columns | None:
        """A pattern a costs one roll, so it can enter if weight + aᵀy is negative."""
        value = np.zeros(roll + 1)  # of the best pattern within each length
        pattern = np.zeros((roll + 1, len(widths)), int)
        for length in range(widths.min(), roll + 1):
            fits = np.flatnonzero(widths <= length)
            values = value[length - widths[fits]] - y[fits]
            item = fits[np.argmax(values)]
            if values.max() > 0:
                value[length], pattern[length] = values.max(), pattern[length - widths[item]]
                pattern[length, item] += 1
        if value[roll] <= weight:
            return None
        return rip2alm.Columns([1], pattern[roll][:, None], keys=[tuple(pattern[roll].tolist())])


problem = rip2alm.WideLP([Knapsack()], row_lower=demand)
result = rip2alm.solve(problem, crossover=True)

print(result)
for (_, cuts), rolls in zip(result.support, result.x, strict=True):
    print(f"{rolls:7.2f} rolls cut into {np.repeat(widths, cuts)}")
