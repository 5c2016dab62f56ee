"""Seeded properties of the parser of numbers and of the reader of tables."""

import random
import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grpf_dist.functions.output import last_line, value_on
from grpf_dist.parsing import tables
from grpf_dist.parsing.numbers import number

seeded = settings(derandomize=True, max_examples=60, deadline=None, database=None)


def fortran(x):
    return re.sub(r"E(?=[+-]\d{3})", "", f"{x:.16E}").replace("E", "D")


def julia(x):
    return re.sub(r"e\+?(-?)0*", r"e\1", repr(x))


def mathematica(x):
    return julia(x).replace("e", "`*^")


def binomial(digits, unit):
    return lambda z: f"{digits(z.real)} {'-' if z.imag < 0 else '+'} {digits(abs(z.imag))}{unit}"


PRINTERS = {
    "C++": lambda z: f"({z.real:.17g},{z.imag:.17g})",
    "C++ hexfloat": lambda z: f"({z.real.hex()},{z.imag.hex()})",
    "Fortran": lambda z: f"( {fortran(z.real)}, {fortran(z.imag)})",
    "Julia": binomial(julia, "im"),
    "MATLAB": binomial("{:.16e}".format, "i"),
    "Mathematica": binomial(mathematica, "*I"),
    "Mathematica's CForm": lambda z: f"Complex({z.real!r},{z.imag!r})",
    "Python": lambda z: f"({z.real!r}{z.imag:+}j)",
    "savetxt": lambda z: f" ({z.real:.18e}{z.imag:+.18e}j)",
}
sizes = st.floats(1e-300, 1e300) | st.floats(0.01, 100) | st.integers(0, 2000).map(float)
parts = st.builds(lambda size, sign: size * sign, sizes, st.sampled_from([1, -1]))
complexes = st.builds(complex, parts, parts)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.txt"

    def save(lines):
        path.write_text("\n".join(lines), encoding="utf-8")
        return path

    return save


@seeded
@given(complexes)
def test_a_printed_number_comes_back_exactly(z):
    for printer in PRINTERS.values():
        text = printer(z)
        assert number(text).plain() == last_line(text).plain() == value_on(text).plain() == z


@seeded
@given(
    st.lists(st.tuples(complexes, complexes), min_size=1, max_size=3),
    st.sampled_from(list(PRINTERS)),
    st.sampled_from([" ", "\t", ",", ";"]),
)
def test_a_table_of_printed_numbers_comes_back_exactly(saved, rows, printer, separator):
    read = tables.samples(saved(separator.join(map(PRINTERS[printer], row)) for row in rows))
    assert list(zip(read.z.tolist(), read.values.plain().tolist(), strict=True)) == rows


Z = np.array([1.53 - 0.27j, -3.21 + 0.84j])
F = np.array([0.31 - 0.42j, -1.7 + 0.23j])
# Each heading with what its column truly holds. Only some pairs give f.
COLUMNS = {
    **dict.fromkeys(["f_re", "Re f", "reS11", "re(S(1,1)) []"], F.real),
    **dict.fromkeys(["f_im", "Im f", "imS11", "im(S(1,1)) []"], F.imag),
    **dict.fromkeys(["|f|", "fabs", "magS11", "Magnitude"], abs(F)),
    **dict.fromkeys(["dB", "S11 (dB)", "dB(S(1,1)) []"], 20 * np.log10(abs(F))),
    **dict.fromkeys(["deg", "Phase [°]", "angS11", "ang_deg(S(1,1)) [deg]"], np.angle(F, True)),
    **dict.fromkeys(["phase", "arg(f)", "phase (rad)", "logf_im"], np.angle(F)),
    "Re f (mV)": 1e3 * F.real,
    "-Im f": -F.imag,
    "|f|^2": abs(F) ** 2,
    "logf_re": np.log(abs(F)),
    "dB10(S(1,1)) []": 10 * np.log10(abs(F)),
    "Return loss (dB)": -20 * np.log10(abs(F)),
    "phase/pi": np.angle(F) / np.pi,
    "mode": np.array([1, 2]),
}


def test_any_header_is_read_rightly_or_refused(saved):
    rng, read = random.Random(0), 0
    for _ in range(200):
        chosen = rng.sample(list(COLUMNS.items()), rng.randint(2, 5))
        chosen += [("Re z", Z.real), ("Im z", Z.imag)]
        rng.shuffle(chosen)
        rows = zip(*([f'"{name}"', *map(str, column)] for name, column in chosen), strict=True)
        with suppress(tables.TableError):
            found = tables.samples(saved(map(rng.choice("\t,;").join, rows)))
            assert found.z.tolist() == Z.tolist(), found.reading
            assert found.values.plain() == pytest.approx(F, rel=1e-13), found.reading
            read += 1
    assert read > 20


WORDS = [*'019 \t\n\n,;|.+-ej()"#%*`', "1.5", "-2e3", "nan", "re", "im", "f", "dB", "deg", "p"]


def test_any_text_gives_numbers_or_a_refusal(saved):
    rng = random.Random(0)
    for _ in range(150):
        text = "".join(rng.choices(WORDS, k=rng.randrange(30)))
        with suppress(ValueError):
            assert last_line(text).plain().shape == (1,)
        path = saved([text])
        with suppress(tables.TableError):
            assert np.isfinite(tables.samples(path).z).all()
        with suppress(tables.TableError):
            assert np.isfinite(tables.spectrum(path).frequencies).all()
        for reader in tables.points, tables.reals:
            with suppress(tables.TableError):
                assert np.isfinite(reader(path)).all()
