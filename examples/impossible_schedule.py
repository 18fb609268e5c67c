"""A week's production plan that cannot be met: why not, and the least overtime that mends it.

Each day:  stock before + made − stock after = orders,  hours · made ≤ shift,  stock ≤ room.
"""

import numpy as np

import rip2alm

days = ["mon", "tue", "wed", "thu", "fri"]
orders, hours, shift, room = np.array([30, 20, 35, 90, 40]), 0.2, 8, 25
cost, holding = np.array([5, 4, 4, 6, 5]), 0.5

eye = np.eye(len(days))
plan = rip2alm.LP(
    np.r_[cost, np.full(len(days), holding)],
    np.block([[eye, np.eye(len(days), k=-1) - eye], [hours * eye, 0 * eye]]),
    row_lower=np.r_[orders, np.full(len(days), -np.inf)],
    row_upper=np.r_[orders, np.full(len(days), shift)],
    lower=0,
    upper=np.repeat([np.inf, room], len(days)),
    row_names=[f"{kind}[{day}]" for kind in ("orders", "shift") for day in days],
    column_names=[f"{kind}[{day}]" for kind in ("made", "stock") for day in days],
)
print(rip2alm.find_conflict(plan), end="\n\n")

mended = rip2alm.repair(plan, rows=np.repeat([np.inf, 1], len(days)))
print(mended)
problem, result = mended.problem, mended.result
