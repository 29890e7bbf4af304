"""Measures the package, and exits 1 if a target is missed. `--record` rewrites the table in the manual."""

import argparse
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

import casadi as ca
import cycles
import fly
import ipopt
import judge
import numpy as np
from judge import Rows
from plant import NAMES, load

import mbal
from mbal import _cache

HERE = Path(__file__).parent

_RUST_STEPS = """
mod model;
fn main() {
    let mut controller = model::controller();
    let mut batch = || {
        let began = std::time::Instant::now();
        for _ in 0..200 {
            let state = std::hint::black_box([0.0; 2]);
            std::hint::black_box(controller.step(state, &[state]).is_ok());
        }
        began.elapsed().as_secs_f64() / 200.0
    };
    println!("{}", (0..50).map(|_| batch()).fold(f64::INFINITY, f64::min));
}
"""


def _pendulum(gravity: float) -> mbal.Controller:
    x, u = ca.SX.sym("x", 2), ca.SX.sym("u")
    rate = [x[1], gravity * ca.sin(x[0]) + u]
    return mbal.Controller(mbal.Model(x, u, dt=0.05, rate=rate, q=[10, 1], r=0.1, u_min=-8, u_max=8), horizon=20)


def _cpu_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def waits(_: list[str]) -> Rows:
    """What a user waits for, with the README's pendulum and an empty cache."""
    yield "| What | Measured | Target |\n|---|--:|--:|", True
    with tempfile.TemporaryDirectory() as cache:
        os.environ["MBAL_CACHE"] = cache
        for what, gravity, most in (
            ("The first build", 9.81, 60),
            ("A changed model", 9.8, 15),
            ("A cached one", 9.8, 1),
        ):
            began = _cpu_seconds()
            controller = _pendulum(gravity)
            seconds = _cpu_seconds() - began
            yield f"| {what}, CPU seconds | {seconds:.2f} | {most} |", seconds <= most
        files = {"src/main.rs": _RUST_STEPS, "src/model.rs": controller._rust()}
        manifest = (Path(mbal.__file__).parent / "templates/desktop.toml").read_text().split("\n\n", 1)[1]
        rust = float(subprocess.check_output([_cache.built(_cache.Crate("the same in Rust", "{}", manifest, files))]))
        state = np.zeros(2)
        extra = 1e6 * (min(timeit.repeat(lambda: controller.step(state, state), number=200, repeat=50)) / 200 - rust)
        yield f"| A step, beyond the same from Rust, µs | {extra:.1f} | 20 |", extra <= 20


def plants(names: list[str]) -> Rows:
    """Each plant with the default settings, against IPOPT."""
    yield "| Plant | States, inputs, horizon | Extra cost | Violation | mbal, µs | IPOPT, µs |", True
    yield "|---|---|--:|--:|--:|--:|", True
    for name in names:
        p = load(name)
        controller, (states, inputs, theirs) = fly.controller(p), ipopt.fly(p)
        run, targets = fly.simulation(p).run(controller), [p.targets(step) for step in range(p.steps)]
        controller.reset()
        began = time.process_time()
        for state, wanted in zip(run.states, targets, strict=True):
            controller.step(state, wanted)
        ours = (time.process_time() - began) / p.steps
        scores, passes = judge.gate(p, run, judge.cost(p, states, inputs))
        yield f"| `{name}` | {p.nx}, {p.nu}, {p.horizon} | {scores} | {1e6 * ours:.0f} | {1e6 * theirs:.0f} |", passes


def main() -> bool:
    """Print one table, and say whether it meets its targets."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["waits", "plants", *cycles.TABLES])
    parser.add_argument("names", nargs="*", help="the plants, by default all")
    parser.add_argument("--record", action="store_true")
    options = parser.parse_args()
    table, known = {"waits": (waits, NAMES), "plants": (plants, NAMES), **cycles.TABLES}[options.table]
    if unknown := set(options.names) - set(known):
        parser.error(f"{', '.join(unknown)}: expected one of {', '.join(known)}")
    names, lines, met = options.names or known, [], True
    for line, meets in table(names):
        print(line, "" if meets else "MISSED", flush=True)
        lines.append(line)
        met &= meets
    if options.record:
        page, mark = HERE.parents[2] / "docs/performance.md", f"python-{options.table} -->"
        block = f"<!-- {mark}\n\n" + "\n".join(lines) + f"\n\n<!-- /{mark}"
        text, found = re.subn(f"<!-- {mark}.*<!-- /{mark}", block, page.read_text(encoding="utf-8"), flags=re.DOTALL)
        if not found:
            sys.exit(f"{page} has no <!-- {mark}")
        page.write_text(text, encoding="utf-8")
    return met


if __name__ == "__main__":
    sys.exit(not main())
