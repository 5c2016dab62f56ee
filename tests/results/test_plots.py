"""The pictures: what is drawn where, checked against closed forms."""

import io
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import handmade
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import grpf_dist as gd
from grpf_dist.results.curves import Branch
from grpf_dist.results.plots.figure import offscreen_axes
from grpf_dist.results.records import Point, Round, Samples, Timing, Unresolved

TURN = np.exp(0.5j)


@pytest.fixture(autouse=True)
def few_pixels(monkeypatch):
    """A portrait's cost is in its pixels. The command's tests draw at full size."""
    monkeypatch.setattr("grpf_dist.results.plots.phase.PIXELS", 200)


@pytest.fixture
def ax():
    return Figure().add_subplot()


def pixels(ax):
    """The place of each pixel of the portrait, as the axes read it, and its phase or nan."""
    image = ax.images[0]
    phase = np.ma.filled(image.get_array(), np.nan)
    left, right, bottom, top = image.get_extent()
    x = np.linspace(left, right, 2 * phase.shape[1] + 1)[1::2]
    y = np.linspace(bottom, top, 2 * phase.shape[0] + 1)[1::2]
    return x + 1j * y[:, None], phase


def misfit(phase, expected):
    return abs(np.angle(np.exp(1j * (phase - expected))))


def layer(ax, label):
    (artist,) = [artist for artist in ax.get_children() if artist.get_label() == label]
    return artist


def marks(ax, label):
    return (layer(ax, label).get_offsets() @ [1, 1j]).tolist()


def render(ax):
    ax.figure.savefig(io.BytesIO(), format="rgba", dpi=30)


@pytest.mark.parametrize(
    "domain",
    [
        handmade.SQUARE,
        gd.Annulus(0, (0.5, 2)),
        gd.Polygon([-2 - 2j, 2 - 2j, 2 + 2j, -2 + 2j], [[-0.5 - 0.5j, 0.5 - 0.5j, 0.5j]]),
    ],
)
def test_the_portrait_is_the_phase_inside_the_domain_only(domain, ax):
    def log(z):
        return handmade.log_of(handmade.RATIONAL, z) + z * z / 2

    assert handmade.result(domain=domain, log=log).plot(ax) is ax
    z, phase = pixels(ax)
    drawn, inside = np.isfinite(phase), domain.contains(z)
    assert not (drawn & ~inside).any()
    assert drawn.sum() > 0.8 * inside.sum()
    assert misfit(phase, log(z).imag)[drawn].max() < 0.1


@pytest.mark.parametrize(
    ("f", "domain", "find"),
    [
        (lambda z: np.sin(3 * z), gd.Rectangle((-2, 2), (-1, 1)), "both"),
        (lambda z: (z - 3) * z**30, gd.Disk(5, 4), "both"),
        (np.tan, gd.Disk(0, 2), "roots"),
    ],
)
def test_a_few_dozen_nodes_give_the_whole_portrait(f, domain, find, ax):
    gd.solve(f, domain, step=1.5 if find == "both" else 1, find=find, vectorized=True).plot(ax)
    z, phase = pixels(ax)
    inside = domain.contains(z)
    assert np.quantile(misfit(phase, np.angle(f(z)))[inside], 0.99) < 0.05


def test_the_pole_behind_accumulating_roots_is_divided_out_too(ax):
    roots = {0.3 + 0.1 / k**2: 1 for k in range(1, 16)}
    doubt = Unresolved(0.3 + 0j, 1e-4, "Roots accumulate.", "accumulation")
    whole = roots | {0.3: -15}
    result = handmade.result(roots, side=7, log=lambda z: handmade.log_of(whole, z))
    z, phase = pixels(replace(result, unresolved=[doubt], converged=False).plot(ax))
    assert np.nanmax(misfit(phase, handmade.log_of(whole, z).imag)) < 0.05


def test_a_phase_faster_than_the_mesh_is_drawn_right(ax):
    def log(z):
        return -30 * z.imag + 1j * np.angle(np.exp(30j * z.real))  # a whole turn an edge

    z, phase = pixels(handmade.result({}, log=log).plot(ax))
    assert np.nanmax(misfit(phase, 30 * z.real)) < 1e-6


def test_a_zero_just_outside_the_domain_paints_no_false_wheel(ax):
    outside = 2.001 + 2j / 19  # beside a node, where |f| then drops steeply
    result = handmade.result({}, log=lambda z: 2 * np.log(z - outside) + 8j * z)
    z, phase = pixels(result.plot(ax))
    wrong = misfit(phase, 2 * np.angle(z - outside) + 8 * z.real) > 1
    assert not (wrong & (abs(z - outside) > 0.2)).any()


def test_a_point_missing_from_the_list_still_shows(ax):
    result = handmade.result({0.3 + 0.2j: 2, -1: 1})
    z, phase = pixels(replace(result, points=result.points[:1]).plot(ax))
    ring = abs(abs(z - 0.3 - 0.2j) - 0.5) < 0.01
    around = phase[ring][np.argsort(np.angle(z[ring] - 0.3 - 0.2j))]
    turns = np.angle(np.exp(1j * (np.roll(around, -1) - around))).sum() / (2 * np.pi)
    assert turns == pytest.approx(2)


def test_multiple_points_have_their_orders_and_the_colours_a_cyclic_key(ax):
    handmade.result().plot(ax)
    assert marks(ax, "root") == [-1, 1j, 1]
    assert marks(ax, "pole") == [-1j]
    orders = {complex(*text.xy): text.get_text() for text in ax.texts}
    assert orders == {-1: "3", 1j: "2"}
    image = ax.images[0]
    assert image.colorbar.ax.get_ylim() == (0, 2 * np.pi)
    np.testing.assert_allclose(image.to_rgba(0.0), image.to_rgba(2 * np.pi), atol=0.1)


def test_close_points_get_no_labels_that_could_be_misread(ax):
    handmade.result({-1: 1, -0.9: 1, 1j: -2, 1: 1, 1.001: 2, 1 + 1e-6j: -1}).plot(ax)
    assert sorted(text.get_text() for text in ax.texts) == ["2 roots, 1 pole", "−2"]


def test_a_pole_does_not_hide_its_root(ax):
    handmade.result({1 + 1e-6j: 1, 1 - 1e-6j: -1, 0: 1}).plot(ax)
    assert marks(ax, "close pair") == [1 + 1e-6j]
    assert not ax.texts


@pytest.mark.parametrize("scale", [1e-9, 1e15])
@pytest.mark.parametrize("height", [0.01, 3])
def test_the_verdict_and_the_users_labels_stay_in_the_picture(scale, height):
    domain = gd.Rectangle((scale, 2 * scale), (0, height * scale))
    doubts = handmade.troubled().unresolved * 12
    result = handmade.result({}, domain, tol=1e-9 * scale, converged=False, unresolved=doubts)
    ax = result.plot(offscreen_axes(), xlabel="frequency (Hz)", ylabel="decay (Hz)")
    ax.figure.draw_without_rendering()
    title, power = (text.get_window_extent() for text in (ax.title, ax.yaxis.offsetText))
    assert all(ax.figure.bbox.contains(*corner) for corner in title.corners())
    assert not title.overlaps(power)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("frequency (Hz)", "decay (Hz)")


def test_the_users_labels_say_when_a_zoom_is_shifted(ax):
    handmade.result().plot(ax, zoom=1, xlabel="n", ylabel="loss")
    assert ax.get_xlabel().startswith("n, from Re $z_0$\n$z_0$ = 1.000")
    assert ax.get_ylabel() == "loss, from Im $z_0$"


def test_doubts_are_drawn(ax):
    render(handmade.troubled().plot(ax, mesh=True, quadrants=True, candidates=True))
    assert "NOT converged" in ax.get_title()
    assert marks(ax, "unresolved") == [-1]
    assert marks(ax, "branch point") == [-1.5]
    (outline,) = ax.lines
    np.testing.assert_allclose(abs(outline.get_xydata() @ [1, 1j] + 1), 0.75)
    assert "no value" in [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize(
    ("f", "ends", "branch_points"),
    [
        (lambda z: np.sqrt((z - 0.3) / TURN) + 0.5, (0.3, 0.3 - 2.8 * TURN), [0.3]),
        (lambda z: np.sqrt((z - TURN) / (z + TURN)), (-TURN, TURN), [-TURN, TURN]),
        (lambda z: np.sqrt(z / TURN - 5), (-3 * TURN, 3 * TURN), []),
    ],
)
def test_a_straight_cut_is_drawn_straight_with_one_marker(f, ends, branch_points, ax):
    chain = [Unresolved(z, 0.3, "A cut.", "cut") for z in np.linspace(*ends, 15)]
    found = {"unresolved": chain, "branch_points": np.array(branch_points, complex)}
    z, phase = pixels(handmade.result({}, side=16, log=lambda z: np.log(f(z)), **found).plot(ax))
    # Plain interpolation would blur a strip as wide as a cell of the mesh: 2% to 6% of the picture.
    assert np.mean(misfit(phase, np.angle(f(z))) > 0.3) < 0.01
    assert [text.get_text() for text in ax.texts] == ["cut"]


def test_the_papers_layers(ax):
    z = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
    samples = Samples(z, np.log(z), np.array([[0, 1, 2], [0, 2, 3]]))
    result = handmade.result({0: 1}, samples=samples)
    result.plot(ax, mesh=True, quadrants=True, candidates=True, key=False)
    assert [marks(ax, f"quadrant {k}") for k in (1, 2, 3, 4)] == z[:, None].tolist()
    assert len(layer(ax, "mesh").get_segments()) == 5
    np.testing.assert_array_equal(layer(ax, "candidate edge").get_segments(), [[[1, 1], [-1, -1]]])
    assert len(layer(ax, "candidate region").get_segments()) == 4
    assert ax.figure.axes == [ax]
    assert ax.get_legend() is None


def test_a_zoom_shows_the_nearest_point_at_the_scale_of_its_error(ax):
    render(handmade.result(tol=1e-13).plot(ax, zoom=0.1 + 0.8j))
    assert ax.get_xlim() == pytest.approx((-2.5e-13, 2.5e-13), rel=1e-9, abs=0)
    assert "+1.000" in ax.get_xlabel()
    w, phase = pixels(ax)
    others = np.angle((1j - 1) * (1j + 1) ** 3 / 2j)
    assert misfit(phase, 2 * np.angle(w) + others).max() < 0.01


def test_a_zoom_follows_the_samples_where_they_know_better(ax):
    coarse = handmade.result({0.05: 1}, gd.Rectangle((-1, 1), (-1, 1)), side=100)
    point = Point(0.25, 1, 0.3)
    z, phase = pixels(replace(coarse, points=[point]).plot(ax, zoom=point))
    assert np.nanmax(misfit(phase, np.angle(z - 0.05))[abs(z - 0.05) > 0.05]) < 0.05


@pytest.mark.parametrize("scale", [1e-9, 1e15])
def test_units_do_not_matter(scale, ax):
    domain = gd.Rectangle((scale, 3 * scale), (-scale, scale))
    render(handmade.result({2 * scale: -2}, domain, tol=1e-9 * scale).plot(ax))
    z, phase = pixels(ax)
    assert np.nanmax(misfit(phase, -2 * np.angle(z - 2 * scale))) < 1e-6


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"width": 1}, ValueError),
        ({"zoom": 0, "width": -1}, ValueError),
        ({"zoom": np.nan}, ValueError),
        ({"zoom": "1"}, TypeError),
        ({"ax": "picture.png"}, TypeError),
    ],
)
def test_bad_arguments_open_no_figure(options, error):
    with pytest.raises(error):
        handmade.result().plot(**options)
    assert not pyplot.get_fignums()


@pytest.mark.parametrize("method", ["plot", "plot_convergence", "plot_workers"])
def test_a_result_with_no_samples_gets_a_new_figure(method):
    nothing = Samples(np.empty(0, complex), np.empty(0, complex), np.empty((0, 3), np.intp))
    ax = getattr(handmade.result({}, samples=nothing, history=[]), method)()
    render(ax)
    assert pyplot.gcf() is ax.figure
    pyplot.close(ax.figure)


def test_convergence(ax):
    history = [Round(90, 0, 2, 0.5), Round(20, 1, 1, 1e-4), Round(5, 2, 0, 0.0)]
    render(handmade.result(history=history).plot_convergence(ax))
    np.testing.assert_array_equal(layer(ax, "largest open region").get_ydata(), [0.5, 1e-4, np.nan])
    assert [bar.get_height() for bar in ax.figure.axes[1].patches] == [90, 20, 5]
    assert ax.get_yscale() == "log"


def test_worker_use(ax):
    history = [Round(9, 0, 0, 0.0, Timing(master=1, waiting=8, in_f=24, available=32))]
    render(handmade.result(history=history).plot_workers(ax))
    heights = {bars.get_label(): bars[0].get_height() for bars in ax.containers}
    assert heights == {"workers in $f$": 6, "workers idle": 2, "on the master": 1}
    assert "67%" in ax.get_title()


def test_a_bar_that_is_all_master_does_not_read_as_busy(ax):
    history = [Round(9, 0, 0, 0.0, Timing(master=1, waiting=1e-3, in_f=7e-4, available=1e-3))]
    handmade.result(history=history).plot_workers(ax)
    assert [text.get_text() for text in ax.texts] == ["0%"]


def test_a_phase_too_fast_for_the_pixels_is_hatched_and_not_grey(ax):
    handmade.result({}, log=lambda z: 12j * z**2).plot(ax)  # a turn in 7 pixels at |z| = 1.8
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert legend == ["phase too fast to draw: zoom in"]
    (hatched,) = [c.get_paths()[0] for c in ax.collections if getattr(c, "hatches", None)]
    assert hatched.contains_points([(1.7, 1.7), (0.5, 0.5)]).tolist() == [True, False]


def test_candidates_are_marked_as_not_verified(ax):
    handmade.result({}, converged=False, candidates=np.array([0.5j])).plot(ax)
    assert marks(ax, "candidate, not verified") == [0.5j]


def test_a_response_is_drawn_by_its_norm_with_its_ranks(ax):
    render(handmade.response().plot(ax))
    z, norm = (part[::9, ::9] for part in pixels(ax))
    inside = handmade.SQUARE.contains(z)
    assert np.isnan(norm[~inside]).all()
    expected = [np.linalg.norm(handmade.two_modes(w)) for w in z[inside]]
    np.testing.assert_allclose(norm[inside], expected, rtol=1e-5)
    assert [text.get_text() for text in ax.texts] == ["rank 2"]


def test_the_spectrum_has_the_poles_and_their_shares(ax):
    render(handmade.response().plot_expansion(ax, entry=(0, 2)))
    (x, total), *shares = (line.get_data() for line in ax.lines)
    np.testing.assert_allclose(total, [abs(handmade.two_modes(w)[0, 2]) for w in x], rtol=1e-5)
    for (_, share), (pole, residue) in zip(shares, handmade.MODES.items(), strict=True):
        np.testing.assert_allclose(share, abs(residue[0, 2] / (x - pole)))
    assert marks(ax, "pole") == [pole.real for pole in handmade.MODES]


@pytest.mark.parametrize(
    ("part", "line"),
    [
        ("real", [[0.1, 0.25], [0.2, 1 / 3]]),
        ("imag", [[0.1, 0], [0.2, 0.1]]),
        ("plane", [[0.25, 0], [1 / 3, 0.1]]),
    ],
)
def test_branches(part, line, ax):
    assert handmade.troubled_sweep().plot(ax, part=part) is ax
    render(ax)
    np.testing.assert_allclose(layer(ax, "1: root").get_xydata()[[0, -1]], line, atol=1e-12)
    assert layer(ax, "2: pole").get_linestyle() == "--"
    assert "NOT converged" in ax.get_title()


def test_errors_within_tol_are_not_blown_up_into_curves(ax):
    sweep = handmade.troubled_sweep()
    real = Branch(sweep.values, np.array([1 + 1e-12j, 2 - 1e-12j]), 1)
    assert np.ptp(replace(sweep, branches=[real]).plot(ax, part="imag").get_ylim()) > 1e-8


def test_matplotlib_is_needed_only_for_a_plot():
    script = """
import sys
sys.modules["matplotlib"] = None
import grpf_dist.cli, grpf_dist.results.result
result = grpf_dist.results.result.Result.load(sys.argv[1])
print(repr(result))
result.plot()
"""
    saved = Path(__file__).parents[1] / "data" / "result-1.json"
    run = subprocess.run([sys.executable, "-c", script, saved], capture_output=True, text=True)
    assert "1 root and 1 pole" in run.stdout
    assert "grpf_dist[plot]" in run.stderr.splitlines()[-1]
