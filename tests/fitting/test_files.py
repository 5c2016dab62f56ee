"""What `fit` reads, and how its result is printed, drawn and saved."""

import csv
import json
import os
import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import skrf
from fitting.networks import noisy, peak
from matplotlib.figure import Figure

import grpf_dist as gd

HERTZ = np.linspace(2e9, 3e9, 41)
POLE = 2.4e9 + 3e7j  # Q = 40
S21 = noisy(peak(HERTZ, POLE), 1e-4, np.random.default_rng(0))
S = np.array([[1 - S21, S21], [S21, 1 - S21]]).transpose(2, 0, 1)
STORED = Path(__file__).parents[1] / "data" / "fit-1.json"


@pytest.fixture(scope="module")
def result():
    return gd.fit((HERTZ, S))


def assert_the_pole(result):
    assert result.poles == pytest.approx([POLE], abs=3e4)


@pytest.mark.parametrize(("form", "unit"), [("ri", "Hz"), ("db", "GHz"), ("ma", "MHz")])
def test_a_network_and_its_touchstone_file_are_in_hertz(form, unit, tmp_path):
    network = skrf.Network(frequency=skrf.Frequency.from_f(HERTZ, unit="Hz"), s=S)
    network.frequency.unit = unit
    network.write_touchstone("filter", tmp_path, form=form)
    assert_the_pole(gd.fit(network))
    assert_the_pole(gd.fit(tmp_path / "filter.s2p"))


def test_a_table_is_read_by_its_headings(tmp_path):
    rows = np.column_stack([HERTZ / 1e9, 20 * np.log10(abs(S21)), np.angle(S21, deg=True)])
    header = "Freq [GHz],dB(S21),phase(S21) [deg]"
    np.savetxt(tmp_path / "trace.csv", rows, delimiter=",", header=header, comments="")
    assert_the_pole(gd.fit(str(tmp_path / "trace.csv")))


def test_a_touchstone_file_is_never_unpickled(tmp_path):
    class Payload:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    (tmp_path / "filter.s2p").write_bytes(pickle.dumps(Payload()))
    with pytest.raises(ValueError, match="cannot be read as a Touchstone file"):
        gd.fit(tmp_path / "filter.s2p")
    assert not (tmp_path / "ran").exists()


def test_the_table_says_estimated_and_gives_q_with_its_error(result):
    headline, _, _, row, *_ = str(result).splitlines()
    assert headline == "1 resonance estimated from real frequencies"
    frequency, _, error, q, _, q_error = row.split()
    assert abs(float(frequency) - POLE.real) <= float(error)
    assert abs(float(q) - 40) <= float(q_error) < 0.1
    assert q in result._repr_html_()


def test_each_format_holds_the_resonance(result, tmp_path):
    for name in "fit.json", "fit.csv", "fit.mat":
        result.save(tmp_path / name)
    assert gd.FitResult.load(tmp_path / "fit.json") == result == pickle.loads(pickle.dumps(result))
    (row,) = csv.DictReader((tmp_path / "fit.csv").read_text("utf-8-sig").splitlines())
    assert float(row["Q"]) == scipy.io.loadmat(tmp_path / "fit.mat")["Q"].item() == result.Q[0]


def test_a_result_with_no_samples_yet_is_printed_drawn_and_saved(tmp_path):
    empty = gd.FitSearch((1, 2)).result()
    empty.save(tmp_path / "fit.json")
    assert "not finished" in str(gd.FitResult.load(tmp_path / "fit.json"))
    assert "1 warning" in empty.plot(Figure().add_subplot()).get_title()


def test_a_file_of_version_1_still_opens():
    stored = gd.FitResult.load(STORED)
    assert_the_pole(stored)
    assert stored.expansion(2.5e9) == pytest.approx(peak(2.5e9, POLE), abs=1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"version": 2}, "newer"), ({"errors": []}, "damaged"), ({"poles": None}, "damaged")],
)
def test_a_damaged_or_newer_file_is_refused(change, message, tmp_path):
    (tmp_path / "fit.json").write_text(json.dumps(json.loads(STORED.read_text()) | change))
    with pytest.raises(ValueError, match=message):
        gd.FitResult.load(tmp_path / "fit.json")


def test_the_picture_has_the_peak_and_the_misfit(result):
    lines = {line.get_label(): line for line in result.plot(Figure().add_subplot()).lines}
    hertz, decibels = lines["fit [1, 0]"].get_data()
    assert decibels == pytest.approx(20 * np.log10(abs(peak(hertz, POLE))), abs=0.05)
    assert -85 < np.median(lines["misfit"].get_ydata()) < -70


def test_a_misfit_of_rounding_does_not_flatten_the_picture():
    ax = gd.fit((HERTZ, peak(HERTZ, POLE))).plot(Figure().add_subplot())
    assert "misfit, off the scale" in [line.get_label() for line in ax.lines]
    assert np.ptp(ax.get_ylim()) < 140
