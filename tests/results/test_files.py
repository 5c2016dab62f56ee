"""Saving and loading JSON, and the exports."""

import csv
import json
import os
import pickle
import pickletools
import stat
import subprocess
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import handmade
import numpy as np
import pytest
from scipy.io import loadmat

import grpf_dist as gd
from grpf_dist.results.result import Result
from grpf_dist.results.sweep_result import SweepResult

DATA = Path(__file__).parents[1] / "data"
POINT = {"z": [0, 1], "order": -1, "radius": 1e-9, "derivative": None}


def strict(path):
    return json.loads(path.read_bytes().decode("ascii"), parse_constant=pytest.fail)


def table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    "make", [handmade.result, handmade.response, handmade.troubled, handmade.troubled_sweep]
)
def test_json_is_strict_and_restores_everything(make, tmp_path):
    result, path = make(), tmp_path / "saved.json"
    result.save(path)
    loaded = type(result).load(str(path))
    assert strict(path)["converged"] is result.converged
    assert loaded == result
    assert [r.timing for r in loaded.history] == [r.timing for r in result.history]
    assert str(loaded) == str(result)


def test_every_bit_survives(tmp_path):
    result = handmade.troubled()
    result.save(tmp_path / "saved")
    loaded = Result.load(tmp_path / "saved")
    assert loaded.samples.z.tobytes() == result.samples.z.tobytes()
    assert loaded.samples.log.tobytes() == result.samples.log.tobytes()
    assert np.signbit(loaded.poles[0].real)


@pytest.mark.parametrize(
    "domain",
    [
        gd.Disk(0.1 - 1j, 1 / 3),
        gd.Annulus(1j, (1, 2)),
        gd.Annulus(0, (0, 2), (-1, np.pi)),
        gd.Polygon([0, 4, 4 + 4j, 4j], [[1 + 1j, 2 + 1j, 2 + 2j]]),
    ],
)
def test_every_domain_is_restored(domain, tmp_path):
    handmade.result({}, domain).save(tmp_path / "saved.json")
    assert Result.load(tmp_path / "saved.json").domain == domain


def test_version_1_is_still_read():
    assert Result.load(DATA / "result-1.json") == handmade.as_in_version_1(handmade.troubled())
    old, new = SweepResult.load(DATA / "sweep-1.json"), handmade.troubled_sweep()
    assert old.results == list(map(handmade.as_in_version_1, new.results))
    assert [b.z.tolist() for b in old.branches] == [b.z.tolist() for b in new.branches]
    assert (old.values.tolist(), old.notes, old.history) == ([0.1, 0.2], new.notes, new.history)


@pytest.mark.parametrize("release", ["1e84173", "1d65fec"])
def test_a_pickle_of_each_release_loads_whole(release, tmp_path):
    """Each holds (z - p) / (z - i/2), solved for p = 0.5 on four shapes and swept over 0.4, 0.5."""
    results, sweep = pickle.loads((DATA / f"results-{release}.pkl").read_bytes())
    for result in [*results, sweep.results[1]]:
        assert [*result.roots, *result.poles] == pytest.approx([0.5, 0.5j], abs=1e-8)
        assert result.domain.contains(np.array([0.5, 3])).tolist() == [True, False]
        assert result.domain.outline()[0].size
    assert not results[3].domain.contains(-0.5 - 0.5j)  # the polygon's hole
    assert sorted(abs(branch(0.4)) for branch in sweep.branches) == pytest.approx([0.4, 0.5])
    for old in (*results, sweep):
        assert "converged" in str(old)
        old.save(tmp_path / "saved.json")
        assert type(old).load(tmp_path / "saved.json") == old == pickle.loads(pickle.dumps(old))


def test_a_new_pickle_names_no_inner_module_and_has_a_version(monkeypatch):
    made = [handmade.troubled_sweep(), handmade.response()]
    data = pickle.dumps(made)
    assert pickle.loads(data) == made
    names = {text for _, text, _ in pickletools.genops(data) if "grpf" in str(text)}
    assert names == {"grpf_dist"}
    monkeypatch.setattr("grpf_dist.results.pickles.VERSION", 0)
    with pytest.raises(pickle.UnpicklingError, match="newer grpf_dist"):
        pickle.loads(data)


@pytest.mark.parametrize(
    "change",
    [
        {"candidates": np.array([1j])},
        {"noise": None},
        {"resolution": 1.0},
        {"branch_points": np.array([-1.5, 1j])},
    ],
)
def test_every_field_counts_in_equality(change):
    assert replace(handmade.troubled(), **change) != handmade.troubled()


def test_a_name_that_promises_another_format_gets_a_warning_and_loses_nothing(tmp_path):
    with pytest.warns(UserWarning, match=r"r\.XLSX holds JSON.*\.csv") as caught:
        handmade.troubled().save(tmp_path / "r.XLSX")
    assert caught[0].filename == __file__
    assert Result.load(tmp_path / "r.XLSX") == handmade.troubled()
    with warnings.catch_warnings(action="error"):
        for name in ("r.dat", "r.txt", "run_2.5GHz"):
            handmade.troubled().save(tmp_path / name)


@pytest.mark.parametrize(
    ("make", "name"), [(handmade.troubled, "result"), (handmade.troubled_sweep, "sweep")]
)
def test_the_format_changes_only_with_its_version(make, name, tmp_path):
    make().save(tmp_path / "saved.json")
    saved = strict(tmp_path / "saved.json")
    assert saved == strict(DATA / f"{name}-{saved['version']}.json")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_windows_wrote_is_read(encoding, tmp_path):
    (tmp_path / "saved.json").write_text((DATA / "result-2.json").read_text(), encoding)
    assert Result.load(tmp_path / "saved.json") == handmade.troubled()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 99}, "version 99, newer"),
        ({"version": "1"}, "damaged"),
        ({"format": "other"}, "not a result"),
        ({"converged": "false"}, "converged is not of type bool"),
        ({"points": [{"z": [0, 1], "order": 1.5}]}, r"points\[0\].order"),
        ({"points": [{"z": [0, 1], "order": 1}]}, r"points\[0\].radius is not there"),
        (
            {"points": [POINT | {"residue": {"shape": [2], "base64": ""}}]},
            "residue is not an array",
        ),
        ({"samples": {"z": [], "log": [], "triangles": [], "extra": [None]}}, "samples.extra"),
        ({"skipped": [[1]]}, r"skipped\[0\] is not a pair"),
        ({"domain": {"shape": "os.system"}}, "unknown shape"),
        ({"domain": {"shape": "Disk", "center": [0, 0], "radius": -1}}, "must be positive"),
        ({"samples": {"z": [[0, 0]], "log": [], "triangles": []}}, "samples.log"),
        ({"samples": {"z": [], "log": [], "triangles": [[0, 1, 2]]}}, "samples.triangles"),
    ],
)
def test_a_damaged_file_is_refused_with_the_place(change, message, tmp_path):
    (tmp_path / "saved.json").write_text(json.dumps(strict(DATA / "result-1.json") | change))
    with pytest.raises(ValueError, match=f"saved.json .*{message}"):
        Result.load(tmp_path / "saved.json")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b'{"format": "grpf_dist.Result", "version": 1, "poi', "cut short"),
        (b"[1, 2]", "not a result"),
        (b"\x80\x04K\x01.", "not JSON"),
        (b"SQLite format 3\0", "checkpoint"),
    ],
)
def test_a_foreign_file_is_refused(content, message, tmp_path):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        Result.load(tmp_path / "file")


def test_the_wrong_kind_of_our_own_files_is_named(tmp_path):
    with pytest.raises(ValueError, match=r"SweepResult\.load"):
        Result.load(DATA / "sweep-1.json")
    for name in ("saved.csv", "saved.MAT"):
        handmade.troubled().save(tmp_path / name)
        with pytest.raises(ValueError, match="export"):
            Result.load(tmp_path / name)


def test_a_failed_save_leaves_the_old_file(tmp_path):
    path = tmp_path / "saved.json"
    path.write_text("old")
    script = f"""
import resource, sys
from grpf_dist.results.result import Result
result = Result.load({str(DATA / "result-1.json")!r})
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
result.save(sys.argv[1])
"""
    run = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)
    assert f"File too large: '{path}'" in run.stderr
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_saving_keeps_links_and_permissions(tmp_path):
    target, link = tmp_path / "target.json", tmp_path / "link.json"
    target.touch(0o600)
    link.symlink_to(target)
    handmade.troubled().save(link)
    assert link.is_symlink()
    assert stat.S_IMODE(target.stat().st_mode) == 0o600
    assert Result.load(target) == handmade.troubled()


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)) as reader:
        handmade.troubled().save(tmp_path / "pipe")
        assert json.load(reader)["poles"] == [[0, -1]]


def test_csv_has_every_digit_and_the_doubts(tmp_path):
    result = handmade.troubled()
    result.save(tmp_path / "saved.csv")
    pole, root, doubt, branch_point = rows = table(tmp_path / "saved.csv")
    assert [row["kind"] for row in rows] == ["pole", "root", "unresolved", "branch-point"]
    assert (float(branch_point["re"]), float(root["Q"])) == (-1.5, pytest.approx(5 / 3))
    assert (root["noise"], root["resolution"], [root["notes"]]) == (
        "2.5e-08",
        "1.5e-06",
        result.notes,
    )
    assert (float(root["re"]), float(root["im"]), float(root["radius"])) == (1 / 3, 0.1, 2.5e-7)
    assert (root["derivative_im"], root["residue_re"]) == ("-0.5", "")
    assert (pole["order"], pole["residue_re"]) == ("-1", "8.0")
    assert doubt["reason"] == result.unresolved[0].reason
    assert {row["converged"] for row in rows} == {"0"}


def test_every_row_but_an_unresolved_one_has_an_order_and_a_radius(tmp_path):
    stopped = replace(handmade.troubled(), candidates=np.array([1j]))
    kinds = set()
    for result in (stopped, handmade.response(), handmade.result({}, notes=["f is constant."])):
        result.save(tmp_path / "saved.csv")
        rows = [row for row in table(tmp_path / "saved.csv") if row["kind"] != "unresolved"]
        assert sum(int(row["order"]) for row in rows) == sum(p.order for p in result.points)
        assert not any(float(row["radius"]) < 0 for row in rows)
        kinds |= {row["kind"] for row in rows}
    assert kinds == {"root", "pole", "residue", "candidate", "branch-point", "note"}


def test_the_exports_keep_ranks_and_array_residues(tmp_path):
    expected = np.array(list(handmade.MODES.values()))
    handmade.response().save(tmp_path / "saved.csv")
    rows = table(tmp_path / "saved.csv")
    assert [row["rank"] for row in rows if row["kind"] == "pole"] == ["1", "2"]
    entries = [row for row in rows if row["kind"] == "residue"]
    assert [row["entry"] for row in entries[:4]] == ["0 0", "0 1", "0 2", "1 0"]
    values = [complex(float(row["residue_re"]), float(row["residue_im"])) for row in entries]
    assert values == expected.ravel().tolist()
    handmade.response().save(tmp_path / "saved.mat")
    mat = loadmat(tmp_path / "saved.mat", simplify_cells=True)
    assert mat["rank"].tolist() == [1, 2]
    np.testing.assert_array_equal(list(mat["residue"]), expected)


def test_an_empty_csv_means_that_there_is_nothing(tmp_path):
    handmade.result({}).save(tmp_path / "none.csv")
    handmade.result({}, converged=False, notes=["Stopped."]).save(tmp_path / "unknown.csv")
    assert table(tmp_path / "none.csv") == []
    assert [row["reason"] for row in table(tmp_path / "unknown.csv")] == ["Stopped."]
    handmade.result({}, notes=["f is constant."]).save(tmp_path / "flat.csv")
    assert [row["notes"] for row in table(tmp_path / "flat.csv")] == ["f is constant."]


def test_csv_of_a_sweep(tmp_path):
    handmade.troubled_sweep().save(tmp_path / "saved.csv")
    assert [(row["p"], row["branch"], row["kind"]) for row in table(tmp_path / "saved.csv")] == [
        ("0.1", "1", "root"),
        ("0.1", "", "branch-point"),
        ("0.2", "2", "pole"),
        ("0.2", "1", "root"),
        ("0.2", "", "unresolved"),
        ("0.2", "", "branch-point"),
        ("0.2", "2", "enters"),
    ]


def test_mat(tmp_path):
    result = handmade.troubled()
    result.save(tmp_path / "saved.mat")
    assert loadmat(tmp_path / "saved.mat")["z"].tolist() == [[-1j], [1 / 3 + 0.1j]]
    mat = loadmat(tmp_path / "saved.mat", simplify_cells=True)
    assert (mat["roots"], mat["poles"], mat["converged"]) == (1 / 3 + 0.1j, -1j, 0)
    assert (mat["noise"], mat["resolution"], mat["branch_points"]) == (2.5e-8, 1.5e-6, -1.5)
    assert mat["Q"] == pytest.approx([0, 5 / 3])
    assert mat["order"].tolist() == [-1, 1]
    np.testing.assert_array_equal(mat["residue"], [8, np.nan])
    assert mat["unresolved"]["reason"] == result.unresolved[0].reason
    assert mat["samples"]["triangles"][0].tolist() == [1, 2, 5]


def test_mat_of_an_empty_result(tmp_path):
    handmade.result({}).save(tmp_path / "saved.mat")
    assert loadmat(tmp_path / "saved.mat")["roots"].size == 0


def test_mat_of_a_sweep_has_a_column_for_each_branch(tmp_path):
    handmade.troubled_sweep().save(tmp_path / "saved.mat")
    mat = loadmat(tmp_path / "saved.mat", simplify_cells=True)
    np.testing.assert_array_equal(mat["z"], [[0.25, np.nan], [1 / 3 + 0.1j, -1j]])
    assert mat["values"].tolist() == [0.1, 0.2]
    assert mat["converged"].tolist() == [1, 0]
    assert mat["results"][1]["poles"] == -1j
