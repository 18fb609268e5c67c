"""Learns the costs behind decisions. Needs PyTorch.

Someone shares a budget among goods:  min ½‖x‖² + cᵀx  subject to  Σ x = 1,  0 ≤ x ≤ cap,
where c is an unknown linear function of the day's features. We see only the features and x.
"""

import numpy as np
import torch

import rip2alm
import rip2alm.torch

days, features, goods, cap = 200, 5, 8, 0.4
problem = rip2alm.QP(np.eye(goods), np.zeros(goods), np.ones((1, goods)), b=1, lower=0, upper=cap)
decide = rip2alm.torch.layer(problem)

torch.manual_seed(0)
seen = torch.randn(days, features)
decisions = decide(c=seen @ (0.1 * torch.randn(features, goods)))

model = torch.nn.Linear(features, goods, bias=False)
torch.nn.init.zeros_(model.weight)
optimiser = torch.optim.Adam(model.parameters(), lr=0.02)
losses = []
for _ in range(100):
    optimiser.zero_grad()
    loss = torch.nn.functional.mse_loss(decide(c=model(seen)), decisions)
    loss.backward()
    optimiser.step()
    losses.append(loss.item())
print(f"the mean squared error fell from {losses[0]:.1e} to {losses[-1]:.1e}")

problem.c = model(torch.randn(features)).detach().numpy()
result = rip2alm.solve(problem)
print("on a new day, expect", result.x.round(2))
