"""What a step cost and how far it broke a limit, by the model's own weights, bounds and terms."""

import functools
import math

import casadi as ca

from ._problem import Problem


@functools.lru_cache(maxsize=8)  # `tune` flies each model many times.
def assessor(problem: Problem) -> ca.Function:
    """From the state, the input, the parameters, the last input and the target, in float64.

    It gives the cost, the violation, the target as it is nearest to the state, and the least and the greatest
    states and inputs.
    """
    x, u, parameters, stage, time = problem.symbols.groups.values()
    dt, period, _ = problem.timing
    last, target = ca.SX.sym("last", problem.nu), ca.SX.sym("target", problem.nx)

    def at(k: int, value: ca.SX) -> ca.SX:
        return ca.substitute(value, ca.vertcat(stage, time), ca.vertcat(k, k * dt))

    # Stage 0 has the first input, and stage 1 the first state that limits apply to.
    def number(name: str) -> ca.SX:
        return at(int(name[0] in "qx"), problem.number(name))

    nearest, change = _nearest(problem, target, x), (u - last) * dt / period
    cost = 0.5 * (
        ca.dot(number("q"), (x - nearest) ** 2)
        + ca.dot(number("r"), (u - number("rest")) ** 2)
        + ca.dot(number("change_weight"), change**2)
    )
    excesses = [ca.SX(0)]
    for name, value, factor in (("x", x, 1), ("u", u, 1), ("change", change, period / dt)):
        excesses += [factor * (number(f"{name}_min") - value), factor * (value - number(f"{name}_max"))]
    for row in problem.terms:
        if row.last:
            continue
        value, numbers, k = row.value, row.numbers, int(not problem.symbols.uses(row.value, "u"))
        if row.kind in ("squared", "minimise"):
            amount = 0.5 * numbers["weight"] * value**2 if row.kind == "squared" else value
            cost += at(k, ca.if_else(row.when, amount, 0))
        else:
            cone = row.kind == "cone"
            amount = (
                ca.norm_2(value[:-1]) - value[-1] if cone else ca.fmax(numbers["low"] - value, value - numbers["high"])
            )
            excesses.append(at(k, ca.if_else(row.when, amount, 0)))
    bounds = [ca.vertcat(number(f"x_{end}"), number(f"u_{end}")) for end in ("min", "max")]
    outputs = [cost, ca.mmax(ca.vertcat(*excesses)), nearest, *bounds]
    return ca.Function("assess", [x, u, parameters, last, target], [ca.densify(value) for value in outputs])


def _nearest(problem: Problem, target: ca.SX, x: ca.SX) -> ca.SX:
    nearest = ca.SX(target)
    for i in problem.angles:
        nearest[i] = target[i] + math.tau * ca.floor((x[i] - target[i]) / math.tau + 0.5)
    for i in problem.quaternions:
        four = slice(i, i + 4)
        nearest[four] = target[four] * (1 - 2 * (ca.dot(target[four], x[four]) < 0))
    return nearest
