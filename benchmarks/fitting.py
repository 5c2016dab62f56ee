"""`fit` beside scikit-rf's vector fitting and Q fit, on responses whose poles are known."""

import time
import warnings
from collections import Counter
from collections.abc import Iterator

import numpy as np
import skrf
from fitting.networks import BAND, Network, noisy, peak, random_network
from skrf.qfactor import Qfactor
from skrf.vectorFitting import VectorFitting

import grpf_dist as gd
from grpf_dist.arrays import Complexes, Floats

from .markdown import duration, print_table

NETWORKS, TRACES = 12, 20
# Vector fitting is told the number of modes, and gets so many more poles for the cables.
SPARE_POLES = 3
RESONATOR = 1.5 + 1e-4j


def as_network(x: Floats, values: Complexes) -> skrf.Network:
    return skrf.Network(frequency=skrf.Frequency.from_f(x, unit="GHz"), s=values)


def vector_fit(network: Network, x: Floats, values: Complexes) -> Complexes:
    fitting = VectorFitting(as_network(x, values))
    fitting.vector_fit(0, len(network.poles) + SPARE_POLES, enforce_dc=False)
    poles = fitting.poles / (2e9j * np.pi)
    return poles[(poles.real > BAND[0]) & (poles.real < BAND[1])]


def many_modes(level: float, dense: bool) -> list[object]:
    rng, ours, theirs = np.random.default_rng(0), Counter(), Counter()
    for _ in range(NETWORKS):
        network, x = random_network(rng), np.linspace(*BAND, 1001)

        def f(x: Floats, network: Network = network) -> Complexes:
            return noisy(network(x), level, rng)

        start = time.process_time()
        result = gd.fit((x, f(x))) if dense else gd.fit(f, BAND, progress=False)
        middle = time.process_time()
        poles = vector_fit(network, result.frequencies, result.values)
        theirs.update(network.score(poles, 0, level), seconds=time.process_time() - middle)
        ours.update(network.score(result.poles, result.errors, level), seconds=middle - start)
        ours["samples"] += result.evaluations
    cells = [
        f"{c['found']} of {c['plain']}, {c['false']} false, {duration(c['seconds'] / NETWORKS)}"
        for c in (ours, theirs)
    ]
    covered = f"{ours['covered']} of {ours['reported']}"
    return [f"{level:.0e}", round(ours["samples"] / NETWORKS), *cells, covered]


def one_mode() -> Iterator[list[object]]:
    x = RESONATOR.real + RESONATOR.imag * np.linspace(-4, 4, 201)
    line, q = peak(x, RESONATOR), RESONATOR.real / (2 * RESONATOR.imag)
    traces = {
        "alone": line + 0.05,
        "behind a cable": (line + 0.05) * np.exp(-500j * x),
        "beside a second mode": line + 0.3 * peak(x, RESONATOR + 3 * RESONATOR.imag),
    }
    rng = np.random.default_rng(0)
    for name, exact in traces.items():
        found = []
        for _ in range(TRACES):
            values = noisy(exact, 0.01, rng)
            result = gd.fit((x, values))
            # The Q fit is told whether there is a cable.
            method = "NLQFIT7" if "cable" in name else "NLQFIT6"
            theirs = Qfactor(as_network(x, values), "transmission").fit(method).Q_L
            found.append([result.Q[abs(result.poles - RESONATOR).argmin()], theirs])
        errors = np.linalg.norm(np.array(found) / q - 1, axis=0) / TRACES**0.5
        yield [name, *(f"{error:.2%}" for error in errors)]


def large_file() -> str:
    rng, x = np.random.default_rng(0), np.linspace(*BAND, 20_000)
    network = random_network(rng, modes=30, ports=16, delay=100)
    values, start = noisy(network(x), 1e-4, rng), time.process_time()
    result = gd.fit((x, values))
    seconds = duration(time.process_time() - start)
    return f"20,000 frequencies of 16 ports take {seconds}, for {len(result.poles)} of 30 modes."


def main() -> None:
    warnings.simplefilter("ignore")
    print_table(
        ["Noise", "Samples", "`fit`", "Vector fitting", "Within `fit`'s error bar"],
        [many_modes(level, dense) for dense in (False, True) for level in (1e-6, 1e-3)],
    )
    print_table(["RMS error of one mode's Q", "`fit`", "Q fit"], one_mode())
    print(large_file())
