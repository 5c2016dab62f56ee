"""A program that writes an array to a file."""

import numpy as np
import pytest

import grpf_dist as gd
from grpf_dist.cli import main

MATRIX = np.array([[1.5 - 2j, 0.25j, 3], [-1e-9, 7 + 1j, 0.1 + 0.2]])


@pytest.fixture
def source(tmp_path):
    return tmp_path / "source.npy"


def writing(source, *words):
    """A program whose output is a copy of this file."""
    argv = ["sh", "-c", "cp $0 out", source, *(words or ["{re}"])]
    return gd.Command(argv, output="out")


@pytest.mark.parametrize("array", [MATRIX, MATRIX.T, MATRIX[0], MATRIX.real.reshape(1, 2, 3)])
def test_a_npy_file_keeps_its_shape(array, source):
    np.save(source, array)
    assert gd.Response(writing(source))(1j).tolist() == array.tolist()


@pytest.mark.parametrize(
    ("text", "array"),
    [
        ("1.5 -2 0 0.25\n3 0 -1 4", [[1.5 - 2j, 0.25j], [3, -1 + 4j]]),
        ("1.5-2i,0+0.25i\n3,-1+4i", [[1.5 - 2j, 0.25j], [3, -1 + 4j]]),
        ("(1.5,-2) (0,0.25)\n(3,0) (-1,4)", [[1.5 - 2j, 0.25j], [3, -1 + 4j]]),
        ("node,Im Ez,Re Ez\n1,-2,1.5\n2,0.25,0", [1.5 - 2j, 0.25j]),
        ("S11 (dB),S11 (deg),S21 (dB),S21 (deg)\n20,90,0,180", [10j, -1]),
    ],
)
def test_a_table(text, array, source):
    source.write_text(text)
    found = gd.Response(writing(source))(1j)
    assert found.shape == np.shape(array)
    np.testing.assert_allclose(found, array, rtol=1e-14)


def test_a_launch_for_many_points_has_them_along_the_first_axis(source):
    f = gd.Response(writing(source, "{points}"))
    for save in np.save, np.savetxt:
        save(source, MATRIX)
        assert f([1, 2]).tolist() == MATRIX.tolist()
        with pytest.raises(gd.EvaluationError, match="must begin with 3 samples"):
            f([1, 2, 3])


@pytest.mark.parametrize(
    ("write", "words"),
    [
        (lambda path: path.write_text("1 2 3"), "Re and Im side by side"),
        (lambda path: path.write_text("re,im,dB10,deg\n1.5,2,3,4"), "'dB10' is not understood"),
        (lambda path: path.write_text("1 2 3 4\n5 6"), "line 2.*missing"),
        (lambda path: np.save(path, np.array([print])), "no whole .npy file of numbers"),
        (lambda path: np.save(path, np.array(["1.5"])), "not numbers"),
        (lambda path: np.save(path, MATRIX) or path.write_bytes(path.read_bytes()[:-8]), "whole"),
    ],
)
def test_a_doubtful_file_is_refused(write, words, source):
    write(source)
    with pytest.raises(gd.EvaluationError, match=words):
        gd.Response(writing(source))(1j)


def test_an_array_is_not_taken_for_one_value(source):
    np.save(source, MATRIX)
    with pytest.raises(gd.EvaluationError, match=r"Response\(Command"):
        writing(source)(1j)
    with pytest.raises(gd.EvaluationError, match="write an array to a file"):
        gd.Response(gd.Command(["printf", r"{re} {im}\n1.5 2"]))(1j)


# The rows of R / (z - 0.25 - 0.5i) + I, for R = [[1, 2], [2, 4]].
SOLVER = """BEGIN {
    x -= 0.25; y -= 0.5; re = x / (x * x + y * y); im = -y / (x * x + y * y)
    printf "%.17g %.17g %.17g %.17g\\n", re + 1, im, 2 * re, 2 * im > "s.txt"
    printf "%.17g %.17g %.17g %.17g\\n", 2 * re, 2 * im, 4 * re + 1, 4 * im > "s.txt"
}"""


def test_the_command_line_finds_the_poles_of_a_programs_matrix(tmp_path):
    saved = str(tmp_path / "result.json")
    options = ["--disk", "0", "1", "--response", "--value-file", "s.txt", "-o", saved]
    assert main(["solve", *options, "--", "awk", "-v", "x={re}", "-v", "y={im}", SOLVER]) == 0
    (pole,) = gd.Result.load(saved).points
    assert (pole.z, pole.rank) == (pytest.approx(0.25 + 0.5j), 1)
    np.testing.assert_allclose(pole.residue, [[1, 2], [2, 4]], rtol=1e-6)
