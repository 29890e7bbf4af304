"""Flies a plant with IPOPT in float64, as the reference."""

import time

import casadi as ca
import numpy as np
from plant import Plant


def transcribe(p: Plant) -> tuple[ca.Function, list[float], list[float]]:
    """Multiple shooting. A term that uses an input applies at stages 0 to N - 1, any other at 1 to N."""
    n = p.horizon
    xs, us = ca.MX.sym("x", p.nx, n), ca.MX.sym("u", p.nu, n)
    now, last, targets = ca.MX.sym("now", p.nx), ca.MX.sym("last", p.nu), ca.MX.sym("target", p.nx, n)
    total = ca.MX(0)
    rows: list[tuple[ca.MX, float, float]] = []

    def at(value: ca.SX, k: int) -> ca.MX:
        before = xs[:, k - 1] if k else now
        return p.function([value])(before if ca.depends_on(value, p.u) else xs[:, k], us[:, k])

    for k in range(n):
        change = us[:, k] - (us[:, k - 1] if k else last)
        weight = p.terminal_matrix() if k == n - 1 else np.diag(p.q)
        total += ca.bilin(ca.sparsify(ca.DM(weight)), xs[:, k] - targets[:, k]) / 2
        total += ca.dot(ca.DM(p.r), (us[:, k] - p.rest) ** 2) / 2 + at(p.extra, k)
        total += sum(w * change[i] ** 2 / 2 for i, w in enumerate(p.change_weight))
        total += sum(w * at(value, k) ** 2 / 2 for value, w in p.costs)
        defect = p.advance(xs[:, k - 1] if k else now, us[:, k]) - xs[:, k]
        rows += [(defect[i], 0, 0) for i in range(p.nx)]
        rows += [(change[i], -most, most) for i, most in enumerate(p.change_max)]
        rows += [(at(value, k), low, high) for value, low, high in p.path + (p.final if k == n - 1 else [])]
    problem = dict(
        x=ca.veccat(xs, us), p=ca.veccat(now, last, targets), f=total, g=ca.vertcat(*(row[0] for row in rows))
    )
    ipopt = dict(print_level=0, sb="yes", tol=1e-8, mu_init=1e-3, bound_relax_factor=1e-10, max_iter=500)
    solver = ca.nlpsol("mpc", "ipopt", problem, dict(print_time=False, expand=True, ipopt=ipopt))
    return solver, [row[1] for row in rows], [row[2] for row in rows]


def fly(p: Plant) -> tuple[np.ndarray, np.ndarray, float]:
    """The states, the inputs and the CPU seconds of the mean step.

    The first guess holds the start with the input at rest; later ones are shifted.
    """
    (solver, low, high), n = transcribe(p), p.horizon
    x, u, xs, us = np.array(p.start, float), np.array(p.rest, float), [], []
    plan_x, plan_u = np.tile(x, (n, 1)), np.tile(u, (n, 1))
    began = time.process_time()
    for step in range(p.steps):
        z = (
            solver(
                x0=np.r_[plan_x.ravel(), plan_u.ravel()],
                p=np.r_[x, u, p.targets(step).ravel()],
                lbx=p.x_min * n + p.u_min * n,
                ubx=p.x_max * n + p.u_max * n,
                lbg=low,
                ubg=high,
            )["x"]
            .full()
            .ravel()
        )
        if not solver.stats()["success"]:
            raise SystemExit(f"step {step}: {solver.stats()['return_status']}")
        plan_x, plan_u = z[: p.nx * n].reshape(n, p.nx), z[p.nx * n :].reshape(n, p.nu)
        u = np.clip(plan_u[0], p.u_min, p.u_max)
        xs.append(x)
        us.append(u)
        x = p.advance(x, u).full().ravel()
        plan_x, plan_u = np.r_[plan_x[1:], plan_x[-1:]], np.r_[plan_u[1:], plan_u[-1:]]
    return np.array(xs), np.array(us), (time.process_time() - began) / p.steps
