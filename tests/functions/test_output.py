"""Reading the number that a solver printed."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grpf_dist.functions.output import captured, last_line, value_on
from grpf_dist.parsing.text import decode

VALUE = 1.5 - 0.25j


def value(text):
    data = text.encode() if isinstance(text, str) else text
    return complex(last_line(decode(data)).plain()[0])


def matched(pattern, text):
    return complex(captured(list(re.finditer(pattern, text))[-1]).plain()[0])


@pytest.mark.parametrize(
    "text",
    [
        "1.5 -0.25",
        "1.5, -0.25",
        "1.5,-0.25",
        "1.5;-0.25;",
        're,im\n"1.5","-0.25"',
        "\t+1.5\t-.25\t",
        "( 1.5D+00, -2.5D-01 )",
        "  (1.50000000000000,-0.250000000000000)",
        " 0.15000E+01-0.25000E+00",
        "1.5Q0 -2.5q-1",
        "1.5-0.25j",
        "(1.5-0.25j)",
        "1.5 - 0.25i",
        "1.5 - 0.25im",
        "1.5+-0.25i",
        "1.5 - 0.25*I",
        "[1.5, -0.25]",
        "1.5\N{NO-BREAK SPACE}\N{MINUS SIGN}0.25",
        "\x1b[32m1.5 -0.25\x1b[0m",
        "*** SOLVER 2.1 ***\n3 4\n1.5 -0.25\n\n  \n",
        "ans =\r\n\r\n   1.5000 - 0.2500i\r\n\r\n",
        "10%\r100%\r1.5 -0.25\r",
        "1.5 -0.25\r\n\x1a",
    ],
)
def test_the_ways_to_print_one_value(text):
    assert value(text) == VALUE


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.0-100", 1e-100),
        ("1.0-100 -2.5+200", complex(1e-100, -2.5e200)),
        ("( 0.1-100, 0.2-100)", complex(1e-101, 2e-101)),
        ("0.1-100-0.2E+00", complex(1e-101, -0.2)),
        ("1.0-100j", 1 - 100j),
        ("1.0 -100", 1 - 100j),
        ("(1,5)", 1 + 5j),
        ("1, 5", 1 + 5j),
        ("0.125,5", 0.125 + 5j),
        ("-2.5e-3j", -2.5e-3j),
        ("7", 7),
        ("Inf -Infinity", complex(np.inf, -np.inf)),
        ("1.#INF00 0", np.inf),
    ],
)
def test_forms_that_look_alike(text, expected):
    assert value(text) == expected


@pytest.mark.parametrize("text", ["NaN NaN", "-nan(ind) 0", "(NaN,NaN)", "NaN + NaNi", "nan+nanj"])
def test_nan(text):
    assert np.isnan(value(text))


def test_a_value_beyond_a_double_keeps_size_and_phase():
    (log,) = last_line("-3.0-4000 4.0E-4000").log()
    assert log == pytest.approx(np.log(-3 + 4j) - 4000 * np.log(10), rel=1e-15)


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("banner", ["", "Größe in µm\r\n"])
def test_unicode(mark, encoding, banner):
    assert value(f"{mark}{banner}1.5 -0.25\r\n".encode(encoding)) == VALUE


@pytest.mark.parametrize("encoding", ["utf-32", "cp1252", "cp437"])
def test_other_encodings(encoding):
    assert value("Größe in µm\n1.5 -0.25\n".encode(encoding)) == VALUE


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,5 -0,25", "decimal commas"),
        ("1,5", "decimal commas"),
        ('"1,5";', "decimal commas"),
        ("1.5,", "not a complex number"),
        ("1,5E-03", "decimal commas"),
        ("1,5;-0,25", "decimal commas"),
        ("(1,5,-0,25)", "decimal commas"),
        ("1,234.5", "decimal commas"),
        ("1.234,5", "decimal commas"),
        ("1.0 2.0\n******** -0.25", "asterisks"),
        ("(*****,*****)", "asterisks"),
        ("1.0e+03 *\n\n1.5000 - 0.2500i", "factor"),
        ("1.5\n-0.25", "ambiguous"),
        ("1.5 -0.25\n12", "may be a count"),
        ("1.5-0.25i\nseconds:\n0.03", "may be a count"),
        ("f = (1.5, -0.25)\n12", "may be a count"),
        ("1.5 -0.25\n12 0.03", "may be a count"),
        ("1.5-0.25", "not a complex number"),
        ("1 2 3", "not a complex number"),
        ("1_000 2", "not a complex number"),
        ("1.5 -0.25\nDone in 3 s", "not a complex number"),
        ("\n \n", "empty"),
    ],
)
def test_doubtful_output_is_refused(text, words):
    with pytest.raises(ValueError, match=words):
        value(text)


def test_a_whole_value_may_follow_iterations_or_the_echo_of_its_point():
    assert last_line("1 0.5\n2 1.0e-9\n3 4").plain() == 3 + 4j
    assert last_line("0.33333 2.0\n3 4", 1 / 3 + 2j).plain() == 3 + 4j


@pytest.mark.parametrize("line", ["12", "0.03", "R2024b", "step 3 4", "1 2 3", "*****", "info 1 2"])
def test_chatter_is_no_value(line):
    assert value_on(line) is None


@pytest.mark.parametrize("line", ["1.5 -0.25", ">> >> 1.5 - 0.25i", "octave:2> (1.5D0,-.25D0)"])
def test_a_value_value_on(line):
    assert value_on(line).plain() == VALUE


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.floats(1e-300, 1e300), st.floats(-1e20, -1e-20), st.sampled_from([1, -1]))
def test_seventeen_digits_come_back_exactly(real, imag, sign):
    z = sign * complex(real, imag)
    fortran = re.sub(r"E(?=[+-]\d{3})", "", f"({z.real:.16E},{z.imag:.16E})").replace("E", "D")
    assert value(str(z)) == value(f"{z.real!r} {z.imag!r}") == value(fortran) == z


@pytest.mark.parametrize(
    ("pattern", "text"),
    [
        (r"det = (.*)", "det = 9 9\ndet = (1.5D0, -2.5D-1)\ntime = 3"),
        (r"re=(\S+) im=(\S+)", "re=1.5 im=-0.25 s"),
        (r"Re (\S+)\nIm (\S+)", "Re 1.5\nIm -0.25"),
        (r"(step \d+): (?P<im>\S+) (?P<re>\S+)", "step 7: -0.25 1.5"),
        (r"(\S+) ([+-] \S+)i", "1.5 - 0.25i"),
        (r"\(.*\)", "f is (1.5, -0.25)."),
        (r"f,([^,]+),([^,]+)", "f,1.5,-0.25,17"),
        (r"f\.+(\S+) (\S+)", "f.......1.5 -0.25"),
    ],
)
def test_patterns(pattern, text):
    assert matched(pattern, text) == VALUE


@pytest.mark.parametrize(
    ("pattern", "text", "words"),
    [
        (r"det = (\S+)( \S+)?", "det = 1", "took no part"),
        (r"(\S+) (\S+)", "1,5 2,5", "decimal commas"),
        (r"(\S+) (\S+)", "1.5 *****", "asterisks"),
        (r"det = ([-\d.e]+)", "det = 1.5D+03", "cuts a number"),
        (r"det = ([-\d.e]+)", "det = 1.5e+03", "cuts a number"),
        (r"det = ([\d.]+)", "det = 1.5-100", "cuts a number"),
        (r"det = ([\d.]+)", "det = 1,5", "cuts a number"),
        (r"det = (\d+)", "det = 1.5", "cuts a number"),
        (r"([\d.]+) (\S+)", "-1.5 2", "cuts a number"),
        (r"[-+\d.]+", "1.5E+03", "cuts a number"),
        (r".*(\d\.\d+)", "det = 21.5", "cuts a number"),
    ],
)
def test_a_pattern_that_misreads_is_refused(pattern, text, words):
    with pytest.raises(ValueError, match=words):
        matched(pattern, text)
