"""The printed table and its HTML form."""

import decimal
import re
from dataclasses import replace
from xml.etree import ElementTree

import handmade
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import grpf_dist as gd
from grpf_dist.results.records import Point, Round, Timing, Unresolved
from grpf_dist.results.text import digits


def rows(result):
    return [line.split() for line in str(result).splitlines() if re.match(" +(root|pole) ", line)]


@pytest.mark.parametrize(
    ("radius", "cells"),
    [
        (1e-9, ["3.141592654", "-0.333333333", "1e-09"]),
        (1.2e-4, ["3.1416", "-0.3333", "2e-04"]),
        (9.5e-4, ["3.142", "-0.333", "1e-03"]),
        (2.0, ["3", "0", "2e+00"]),
    ],
)
def test_digits_stop_at_the_radius(radius, cells):
    result = handmade.result(points=[Point(complex(np.pi, -1 / 3), 2, radius)])
    assert rows(result) == [["root", "2", *cells]]


@pytest.mark.parametrize(
    ("z", "radius", "power", "cells"),
    [
        (1.23456789e15 - 3e9j, 1e3, 15, ("1.234567890000e+15", "-3.000000e+09")),
        (8.5e8 - 1234.5j, 0.2, 9, ("0.8500000000e+09", "-1234.5")),
        (2.5e9 + 0.01j, 2, 9, ("2.500000000e+09", "0")),
        (1.5 - 2.974623e-6j, 1e-11, 0, ("1.50000000000", "-2.97462e-06")),
        (1.55e-9 + 2e-15j, 1e-18, -9, ("1.550000000e-09", "2.000e-15")),
    ],
)
def test_a_small_part_has_its_own_power_of_ten_and_all_its_digits(z, radius, power, cells):
    assert digits.parts(z, radius, power) == cells


@pytest.mark.parametrize(
    ("z", "radius", "q", "cell"),
    [
        (3e9 - 1e6j, 1e-3, 1500, "1500.00"),
        (-3e9 + 1e3j, 2, 1.5e6, "1.500e+06"),
        (1 + 1e-10j, 1e-9, 5e9, ">4e+08"),
        (1 + 0j, 1e-9, np.inf, ">4e+08"),
    ],
)
def test_q_has_the_digits_that_the_radius_supports(z, radius, q, cell):
    result = handmade.result(points=[Point(z, 1, radius)])
    assert pytest.approx(q) == result.points[0].Q
    assert rows(result.table(Q=True))[0][-1] == cell
    assert "Q" not in str(result)


def test_hertz_read_as_gigahertz():
    result = handmade.result(
        {6.5e9 + 2e5j: 1, 14.5e9: 1}, gd.Rectangle((5e9, 18e9), (-1e9, 1e9)), tol=1e3
    )
    assert [row[2:4] for row in rows(result)] == [
        ["6.500000e+09", "2.00e+05"],
        ["14.500000e+09", "0"],
    ]


def test_unknown_digits_are_not_written_as_zeros():
    assert digits.parts(336.2 + 1j, 20, 0) == ("3.4e+2", "0")


@settings(derandomize=True, deadline=None)
@given(
    z=st.complex_numbers(max_magnitude=1e300),
    radius=st.floats(1e-300, 1e300),
    power=st.integers(-20, 20),
)
def test_what_is_printed_is_true(z, radius, power):
    bound = float(digits.bound(radius))
    printed = complex(digits.place(z, radius, power))
    assert radius <= bound <= 2 * radius
    assert abs(printed - z) <= bound + 2 * np.spacing(abs(z))


def test_the_users_decimal_context_is_ignored():
    expected = str(handmade.troubled())
    with decimal.localcontext(prec=2, rounding=decimal.ROUND_UP):
        assert str(handmade.troubled()) == expected


def test_derivatives_and_residues_have_columns_only_if_known():
    assert [row[-1] for row in rows(handmade.troubled())] == ["8.000+0.000j", "2.000-0.500j"]
    assert "residue" not in str(handmade.result())


def test_a_coefficient_of_any_size_is_short():
    assert digits.significant(2.2468e-15 - 8.86e-16j, 4) == "(2.247-0.886j)e-15"
    assert digits.significant(-1.5e300j, 2) == "(0.0-1.5j)e+300"
    assert digits.significant(9.99999e-5, 4) == "(1.000+0.000j)e-04"


def test_every_doubt_is_printed_and_the_verdict_is_last():
    text = str(handmade.troubled())
    assert text.startswith("1 root and 1 pole: NOT converged, 1 unresolved place")
    assert text.splitlines()[-1].startswith("NOT converged")
    for doubt in ("FAILED", "2+2j", "too noisy", "The phase jumps", "within 0.75 of -1.00+0.00j"):
        assert doubt in text
    assert not re.search("NOT|FAILED|Unresolved", str(handmade.result()))


def test_what_was_reached_and_what_was_known_are_printed():
    text = str(handmade.troubled())
    for words in ("noise 3e-08", "resolution 2e-06", "Branch points:\n  -1.500000000+0.000000000j"):
        assert words in text
    assert not re.search("noise|resolution|Branch|known", str(handmade.result()))
    warm = handmade.result({}, history=[Round(30, 0, 0, 0.0)], notes=["f is constant."])
    assert "400 evaluations in 1 round: 370 known beforehand, 30 new" in str(warm)
    assert "f is constant." in str(warm)


def test_a_stopped_run_shows_its_candidates_and_knew_nothing_beforehand():
    place = Unresolved(0j, 2.0, "Stopped.", "unfinished")
    stopped = handmade.result({}, converged=False, unresolved=[place], history=[])
    text = str(replace(stopped, candidates=np.array([0.5 - 0.25j])))
    assert "1 unverified candidate" in text.splitlines()[0]
    assert re.search(r"NOT verified:\n +0.50+-0.250+j", text)
    assert "beforehand" not in text


def test_a_first_look_does_not_pass_for_a_search():
    look = gd.solve(lambda z: (z - 0.01) / (z - 0.01001), gd.Disk(0, 1), step=0.3, tol=0.5)
    assert "first look" in repr(look)
    assert ": converged" not in str(look)
    assert "first look" not in str(gd.solve(lambda z: z - 0.01, gd.Disk(0, 1), tol=0.9))


def test_ranks_and_the_norms_of_array_residues_have_columns():
    assert [row[-2:] for row in rows(handmade.response())] == [["1", "5.48e-01"], ["2", "6.48e-02"]]
    assert str(handmade.response()).startswith("2 poles: converged")
    assert "rank" not in str(handmade.result())


def test_a_reason_is_printed_once_however_many_places_have_it():
    places = [Unresolved(k / 100, 0.01, "The phase jumps.", "cut") for k in range(100)]
    text = str(handmade.result(unresolved=places, converged=False))
    assert text.count("The phase jumps.") == 1
    assert "and 90 more" in text


def test_an_empty_result_and_one_of_roots_alone_say_so():
    assert str(handmade.result({})).startswith("0 roots and 0 poles: converged")
    assert "poles not sought" in repr(handmade.result({1: 1}, find="roots"))


def test_the_summary_tells_where_the_time_went():
    timings = [Timing(30, 3600, 7200, 14400, 1200), Timing(60, 1800, 7200, 7200)]
    text = str(handmade.result(history=[Round(1, 0, 0, 0.0, timing) for timing in timings]))
    assert "time 1.5 h: 1.5 min on the master, 1.5 h waiting for values" in text
    assert "4.0 h in f over all workers, which were 67% busy" in text
    assert "1,200 values came from the checkpoint" in text
    assert "time" not in str(handmade.result(history=[Round(1, 0, 0, 0.0)]))


def test_html_has_the_same_cells_and_escapes_text():
    result = handmade.troubled()
    page = ElementTree.fromstring(result._repr_html_())
    cells = [[cell.text for cell in row if cell.text] for row in page.findall(".//tbody/tr")]
    assert cells == rows(result)
    assert result.unresolved[0].reason in [item.text for item in page.iter("li")]
    assert ElementTree.fromstring(handmade.result({})._repr_html_()).find(".//table") is None


def test_a_sweep_lists_its_branches_and_the_doubts_at_each_value():
    sweep = handmade.troubled_sweep()
    text = str(sweep)
    assert text.startswith("2 branches over 2 values: NOT converged at 1 value, see 1 note")
    assert re.search(
        r"1 +root +1 +0.1 +0.250000000\+0.000000000j +0.2 +0.3333333\+0.1000000j", text
    )
    for doubt in ("nearly meet", "p = 0.2: f is too noisy", "p = 0.2: within 0.75", "FAILED"):
        assert doubt in text
    assert len(ElementTree.fromstring(sweep._repr_html_()).findall(".//tbody/tr")) == 3
    empty = replace(sweep, values=np.array([]), results=[], branches=[], events=[])
    assert str(empty).startswith("0 branches over 0 values")
