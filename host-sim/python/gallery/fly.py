"""Flies a published plant with mbal, and plots it."""

import argparse
import math

import numpy as np
from plant import NAMES, Plant, load

import mbal


def model(p: Plant) -> mbal.Model:
    """The plant's problem."""
    terms = [mbal.squared(value, weight) for value, weight in p.costs]
    terms += [mbal.within(value, low, high) for value, low, high in p.path]
    terms += [mbal.within(value, low, high, last=True) for value, low, high in p.final]
    terms += [mbal.minimise(p.extra)] * bool(p.economic)
    dynamics = p.rate(p.x, p.u)
    return mbal.Model(
        p.x,
        p.u,
        dt=p.dt,
        rate=None if p.discrete else dynamics,
        next=dynamics if p.discrete else None,
        substeps=1 if p.discrete else p.substeps,
        q=p.q,
        r=p.r,
        rest=p.rest,
        change_weight=p.change_weight or None,
        terminal=p.terminal_matrix() if isinstance(p.terminal, str) and not p.linear else p.terminal,
        u_min=p.u_min,
        u_max=p.u_max,
        x_min=p.x_min,
        x_max=p.x_max,
        change_max=p.change_max or None,
        terms=terms,
    )


def controller(p: Plant) -> mbal.Controller:
    """Its controller, with the default settings."""
    return mbal.Controller(model(p), p.horizon)


def simulation(p: Plant) -> mbal.Simulation:
    """Its published task."""

    def target(time: float) -> np.ndarray:
        # Rounding must not put a time just before its step.
        return np.array(p.target(math.floor(time / p.dt + 1e-3)))

    return mbal.Simulation(p.start, p.steps, target=target, preview=p.preview, plant=p.advance)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=NAMES)
    name = parser.parse_args().name
    plant = load(name)
    run = simulation(plant).run(controller(plant))
    run.plot(f"{name}.png")
    print(f"{plant.source}\n{run}\nwrote {name}.png")
