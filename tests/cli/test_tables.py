"""Tables as people and programs save them."""

from pathlib import Path

import numpy as np
import pytest

import grpf_dist as gd
from grpf_dist.cli import tables
from grpf_dist.parsing import cells
from grpf_dist.parsing.tables import TableError, spectrum


def saved(content):
    Path("table.txt").write_bytes(content.encode() if isinstance(content, str) else content)
    return "table.txt"


@pytest.mark.parametrize(
    "content",
    [
        b"-1.5 2\n3e2 0\n",
        b"\xef\xbb\xbfx,y\r\n-1.5,2\r\n\r\n300,0\r\n,\r\n",
        b'Outline in \xb5m\n"Re";"Im"\n"-1.5";"2"\n300;0',
        "-1.5\t2\n300\t0\n".encode("utf-16"),
        b"# from numpy\n (-1.5e+00+2.0e+00j)\n (3.0e+02+0.0e+00j)\n",
        b"% from MATLAB\n-1.5000 + 2.0000i\n300  % real\n",
        " (-1.50000000,2.00000000)\n (300.000000,0.00000000)\n",
        "Im,Re\n2,-1.5\n0,300",
        "Im,Re\n-,-\n2,-1.5\n0,300",
        "# y x\n2 -1.5\n0 300",
        "re,im,label\n-1.5,2,TE01\n300,0,TM #2",
        'TE01,-1.5,2\n"TM, odd",300,0',
        ",x,y\n0,-1.5,2\n1,300,0",
        "mode,z\n1,(-1.5+2j)\n2,(300+0j)",
        "sep=;\n-1,5;2\n300;0\nend of list",
        "-1.5;2,0\n300;0",
        "Outline of 2 slots\n-1,5 2\n300 0",
        "-1.5 2# first\n300 0%second",
        "-1.5 2\n300 0 #",
        "(-1.5+2j)\n(300+0j) # the last",
        "-1.5+2i\n300+0i TE01",
        "# Re z Im z\n-1.5+2i\n300",
        "# y is the loss\n-1.5 2\n300 0",
        "# close to the real axis\n-1.5 2\n300 0",
        "# guesses, near the real axis\n-1.5,2\n300,0",
        "Guesses near the real axis\n-1.5 2\n300 0",
        "% the phase jumps here\n-1.5,2\n300,0",
        "re,#,im,job\n-1.5,1,2,a1#2\n300,2,0,a1#3",
    ],
)
def test_points(content):
    assert tables.points(["1i", saved(content)], "--nodes").tolist() == [1j, -1.5 + 2j, 300]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,5\n2,05", "line 1.*ambiguous.*decimal comma"),
        ("1,5\n2", "line 1.*ambiguous.*decimal comma"),
        ("r,theta\n1.5,2", "'r' is neither.*'theta' is arg.*--columns"),
        ("loss (Im),frequency\n2,-1.5", "is Im loss, 'frequency' is neither"),
        ("n,k\n1,0.5\n2,0.75", "'n' is neither"),
        ("1,500;2\n3;4", "line 1.*thousands"),
        ("1,5;2.500\n3;4", "line 1.*2.500.*thousands"),
        ("3;4\n1.234,5;2", "line 2.*thousands"),
        ("re,im\n1,5,2,5", "line 2.*decimal points"),
        ('"re" "im"\n"1" 0.5 0.25', "line 2.*name"),
        ("1 2 3", "two numbers.*column 3 is unnamed"),
        ("1.5,2\n3", "line 2.*missing"),
        ("x,y\n1,\n2,", "line 2.*missing"),
        ("#DIV/0!,1\n2,3", "line 1.*not a number"),
        ("abc,1\n2.5,3\n4,5", "line 1.*not a number"),
        ("n/a\n2", "line 1.*not a number"),
        ("1.5.1 2.5.1\n3 4", "line 1.*not a number"),
        ("(1.5),2", "line 1.*negative"),
        ("50%,2.5", "line 1.*not a number"),
        ("x,y\n", "no rows"),
        (b"PK\x03\x04 1 2", "save the table as CSV"),
    ],
)
def test_doubtful_points_are_refused(text, message):
    with pytest.raises(TableError, match=message):
        tables.points([saved(text)], "--nodes")


@pytest.mark.parametrize(
    ("text", "points", "warning"),
    [
        ("1,5\n-2,25", [1 + 5j, -2 + 25j], "so that 1,5 is 1+5i"),
        ("# the magnitudes and phase of S11 dip here\n1.5 2", [1.5 + 2j], "is not understood"),
        ("re,im\n1,5\n-2,25", [1 + 5j, -2 + 25j], ""),
        ("# imaginary parts are left out\n1.5\n2", [1.5, 2], "is not understood"),
    ],
)
def test_two_numbers_are_x_and_y_with_a_warning_if_in_doubt(text, points, warning, caplog):
    assert tables.points([saved(text)], "--nodes").tolist() == points
    assert warning in caplog.text
    assert bool(warning) == bool(caplog.text)


def test_the_command_says_how_it_read_a_doubtful_file(command):
    run = command("solve model.py:f --disk 0 6 -o r.json --nodes", saved("1,5"))
    assert run.returncode == 0
    assert "table.txt: its commas may be decimal commas" in run.stderr
    assert 1 + 5j in gd.Result.load("r.json").samples.z


def test_the_vertices_of_a_polygon_have_two_parts():
    assert tables.points([saved("0,0\n1,0\n1,5")], "", flat=False).tolist() == [0, 1, 1 + 5j]


@pytest.mark.parametrize(
    "content",
    ["0.1\n0.25\n3", "0.1, 0.25, 3", "width\n0,1\n0,25\n3", "p;note\n0,1;a\n0,25;b\n3;c"],
)
def test_the_values_of_a_sweep(content):
    assert tables.reals([saved(content), "4"], "--values").tolist() == [0.1, 0.25, 3, 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,5\n2,25", "ambiguous"),
        ("1 2\n3 4", "one column"),
        ("1i", "real"),
        ("p\nabout 1.5\n2\n3", "one column"),
    ],
)
def test_doubtful_values_are_refused(text, message):
    with pytest.raises(TableError, match=message):
        tables.reals([saved(text)], "--values")


def test_our_own_files_are_read():
    sweep = gd.sweep(lambda z, p: z * z - p, gd.Disk(0, 1), [0.25, 0.36], step=0.5)
    sweep.save("sweep.csv")
    sweep.results[0].save("result.csv")
    assert tables.reals(["sweep.csv"], "").tolist() == [0.25, 0.36]
    assert tables.points(["result.csv"], "").tolist() == sweep.results[0].roots.tolist()
    with pytest.raises(TableError, match="ambiguous"):
        tables.samples(Path("result.csv"))


def test_events_and_curves_in_our_own_files_are_neither_values_nor_points():
    # The second root leaves the disk at p = 0.5.
    values = [0.1, 0.3, 0.7]
    sweep = gd.sweep(lambda z, p: (z - p) * (z - 2j * p), gd.Disk(0, 1), values, curve_tol=1e-4)
    sweep.save("sweep.csv")
    assert "leaves" in Path("sweep.csv").read_text()
    assert tables.reals(["sweep.csv"], "").tolist() == values
    assert tables.points(["sweep.csv"], "") == pytest.approx([0.2j, 0.1, 0.6j, 0.3, 0.7], abs=1e-8)


def test_a_branch_point_in_our_own_file_is_no_node():
    # It may lie outside the domain, where a node is an error.
    text = "kind,re,im,order\nroot,0.5,0.25,1\nbranch-point,-1.5,0.0,\nnote,,,"
    assert tables.points([saved(text)], "").tolist() == [0.5 + 0.25j]


@pytest.mark.parametrize(
    "content",
    [
        "1.5 -2 0 10\n3 0.25 -1 0",
        "re,im\n1.5,-2,0,10\n3,0.25,-1,0\n7,7",
        "re,im,re,im\n1.5,-2,0,10\nre,im,re,im\n3,0.25,-1,0\n7,7,,",
        "x,y,real,imag\n1.5,-2,0,10\n3,0.25,-1,0",
        "\ufeffRun 12, 2024\nmesh;5\n\njob;Im(f);Re(f);Im(z);Re(z);s\n"
        "1;10;0;-2;1,5;9\n2;0;-1;0,25;3;9",
        "% Model: horn\n% Re z   Im z   Re f   Im f\n1.5 -2 0 10\n3 0.25 -1 0",
        "Re z Im z Im f Re f\n1.5 -2 10 0\n3 0.25 0 -1",
        "2024-05-01 run\n3D model\nre,im,ReF,ImF\n1.5,-2,0,10\n3,0.25,-1,0",
        "3D model\n1.5,-2,0,10,ok\n3,0.25,-1,0,ok\n5,5\n6,6\n7,7",
        "x,y,re,im,f (real),f (imag),mag,phase\n8,8,1.5,-2,0,10,10,90\n8,8,3,0.25,-1,0,1,180",
        "re,im,dB,deg,seconds\n1.5,-2,20,90,5\n3,0.25,0,180,6",
        "re,im,mag_dB,phaseDeg\n1.5,-2,20,90\n3,0.25,0,180",
        "Re z;Im z;|f(z)|;arg f(z) (deg)\n1,5;-2;10;90\n3;0,25;1;180",
        "zr,zi,fi,fr\n1.5,-2,10,0\n3,0.25,0,-1",
        "re,im,imS11,reS11\n1.5,-2,10,0\n3,0.25,0,-1",
        're,im,"dB(S(1,1)) []","ang_deg(S(1,1)) [deg]"\n1.5,-2,20,90\n3,0.25,0,180',
        're\tim\t"S1,1 [Real Part]"\t"S1,1 [Imaginary Part]"\n1.5\t-2\t0\t10\n3\t0.25\t-1\t0',
        "% re  im  real(emw.S11) (1)  imag(emw.S11) (1)\n1.5 -2 0 10\n3 0.25 -1 0",
        "(1.5,-2) (0,10)\n(3,0.25) (-1,0)",
        " (1.5e+00+0.0e+00j)  (-2.0e+00+0.0e+00j)  (0+10j)\n (3+0j) (0.25+0j) (-1+0j)",
        "1.5\t-2.\t0.\t1.*^1\n3.\t2.5*^-1\t-1.\t0.",
        "Re k (rad/s),Im k (1/s),Re det,Im det\n1.5,-2,0,10\n3,0.25,-1,0",
        "1.5 - 2i  0 + 10i\n3 + 0.25i  -1 + 0i",
        "f,z\n10j,(1.5-2j)\n(-1+0j),(3+0.25j)",
        "re,im,|S11|,Phase [°]\n1.5,-2,10,90\n3,0.25,1,-180",
        "re,im,phase_rad,mag\n1.5,-2,1.5707963267948966,10\n3,0.25,3.141592653589793,1",
        "re,im,abs(f),arg(f)\n1.5,-2,10,1.5707963267948966\n3,0.25,1,3.141592653589793",
        "re;im;S11 (dB);S11 (deg)\n1,5;-2;20;90\n3;0,25;0;180",
        "re,im,magnitude,phase\nGHz,GHz,dB,deg\n1.5,-2,20,90\n3,0.25,0,180",
        "re im mag (dB) phase (deg)\n1.5 -2 20 90\n3 0.25 0 180",
    ],
)
def test_points_and_values(content):
    rows = tables.samples(Path(saved(content)))
    assert rows.z.tolist() == [1.5 - 2j, 3 + 0.25j]
    assert rows.values.plain() == pytest.approx([10j, -1], rel=1e-14)


def test_columns_may_be_named_in_place_of_the_header():
    path = Path(saved("mode,a,b,size,turn\n1,1.5,-2,20,90\n2,3,0.25,0,180"))
    rows = tables.samples(path, "-,re,im,dB,deg")
    assert rows.z.tolist() == [1.5 - 2j, 3 + 0.25j]
    assert rows.values.plain() == pytest.approx([10j, -1], rel=1e-14)
    assert tables.points([str(path)], "", columns="-,im,re,-,-").tolist() == [-2 + 1.5j, 0.25 + 3j]
    assert tables.reals([str(path)], "", columns="-,-,-,-,p").tolist() == [90, 180]
    with pytest.raises(TableError, match="5 columns, but --columns names 4"):
        tables.samples(path, "re,im,dB,deg")


def test_tell_says_how_it_read_a_table(command):
    command("ask run.db --disk 0 1 --points points.csv")
    row = Path("points.csv").read_text().split()[1]
    saved(f"job,re,im,size,turn\n7,{row},2.5,90")
    refused = command("tell run.db table.txt")
    assert refused.returncode == 2
    assert "'size' is neither" in refused.stderr
    told = command("tell run.db table.txt --columns -,re,im,mag,deg")
    assert told.returncode == 0
    assert "'re' is Re z, 'im' is Im z, 'mag' is |f|, 'deg' is arg f in deg" in told.stderr


@pytest.mark.parametrize(
    ("content", "frequencies", "unit"),
    [
        ("1.5 0 10\n3 -1 0", [1.5, 3], ""),
        ("1.5 10j\n3 -1+0j", [1.5, 3], ""),
        ('"Freq [GHz]","dB(S(1,1)) []","ang_deg(S(1,1))"\n1.5,20,90\n3,0,180', [1.5e9, 3e9], "Hz"),
        ("Im;Re;f (MHz)\n10;0;1,5\n0;-1;3", [1.5e6, 3e6], "Hz"),
    ],
)
def test_a_spectrum(content, frequencies, unit):
    found = spectrum(Path(saved(content)))
    assert (found.frequencies.tolist(), found.unit) == (frequencies, unit)
    assert found.values == pytest.approx([10j, -1], rel=1e-14)


@pytest.mark.parametrize(
    ("text", "message"),
    [("freq,S11 (dB)\n1.5,2", "phase is needed"), ("a,re,im\n1.5,2,3", "column of frequencies")],
)
def test_a_doubtful_spectrum_is_refused(text, message):
    with pytest.raises(TableError, match=message):
        spectrum(Path(saved(text)))


def test_values_that_are_not_finite():
    rows = tables.samples(Path(saved("1 0 NaN NaN\n2 0 Inf 0\n3 0 0 0")))
    np.testing.assert_array_equal(rows.values.log().real, [np.nan, np.inf, -np.inf])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2 3", "ambiguous.*column 3 is unnamed"),
        ("1 2 3 4 5", "ambiguous.*column 5 is unnamed"),
        ("a,b,real,imag\n1.5,-2,0,10", "'a' is neither.*'imag' is Im"),
        ("re,im,u,v,status\n1.5,-2,0,10,ok", "'u' is neither"),
        ("re,im\n1,5,2,5", "decimal commas"),
        ("re,im,mag,phase\n1,2,3,4", "unit of 'phase' is ambiguous"),
        ("re,im,mag,phase (deg)\n1,2,-3,4", "negative"),
        ("re,im,dB,other\n1,2,3,4", "ambiguous"),
        ("re,im,magS11,angS11\n1,2,3,4", "unit of 'angS11'"),
        ("re,im,re(Z11) [kOhm],im(Z11) [ohm]\n1,2,3,4", "no prefix"),
        ("Re z (GHz),Im z (MHz),f_re,f_im\n1,2,3,4", "differ in their units"),
        ("re,im,re_f_mV,im_f_mV\n1,2,3,4", "'re_f_mV' is not understood"),
        ('re,im,"dB10(S(1,1)) []",deg\n1,2,3,4', "dB10.* is not understood"),
        ("re,im,Return loss (dB),Phase (deg)\n1,2,3,4", "Return loss.* is not understood"),
        ("re,im,L (dB),Phase (deg)\n1,2,3,4", "is not understood"),
        ("re,im,logf_re,logf_im\n1,2,3,4", "'logf_re' is not understood"),
        ("re,im,mag,deg,re S21,im S21\n1,2,3,4,5,6", "whether mag or re S21"),
        ("mode,im,f_re,f_im\n1,2,3,4", "'mode' is neither"),
        ("0,1,2,3\n1.5,2,3,4", "'0' is not understood"),
        ("# columns: zr zi magS11 angS11\n1 2 3 4", "may name its columns"),
        ("1.0e+02 *\n\n0.1 0.2 0.3 0.4", "factor"),
        ("re,im,re log f,im log f\n1,2,3,4", "ambiguous"),
        ("# f in dB and degrees\n1 2 3 4", "ambiguous"),
        ("re,im,re S11,im S11,re S21,im S21\n1,2,3,4,5,6", "whether re S11 or re S21"),
        ("1,2,3,4\n5,6,7,", "line 2.*missing"),
        ("1,2,3,4\n5,6,#NUM!,#NUM!", "line 2.*nan for no value"),
        ("1 2 1e999 0", "range of a double"),
        ("1 2 1e-999 2e-999", "range of a double"),
        ("re,im,f_re,f_im\n1,2,,", "none of its rows"),
    ],
)
def test_doubtful_points_and_values_are_refused(text, message):
    with pytest.raises(TableError, match=message):
        tables.samples(Path(saved(text)))


@pytest.mark.parametrize("limit", ["MOST_BYTES", "MOST_LINES", "MOST_CELLS", "LONGEST_LINE"])
def test_a_table_beyond_a_limit_is_refused_by_name(limit, monkeypatch):
    monkeypatch.setattr(cells, limit, 2)
    with pytest.raises(TableError, match=r"table\.txt.*(too large|line of over)"):
        tables.points([saved("1.5 2\n" * 5)], "--nodes")


def test_an_error_quotes_little_of_a_long_line():
    with pytest.raises(TableError, match="line 2") as caught:
        tables.points([saved(f"1 2\n3 4{'x' * 50_000}")], "--nodes")
    assert len(str(caught.value)) < 500
