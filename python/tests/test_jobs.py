import dataclasses
import json
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import permest

ROOT = Path(__file__).parents[2]
QUICK = {"method": "guided", "rse": 0.05, "samples": 40}


def command(*arguments):
    script = Path(sys.executable).with_name("permest")
    return subprocess.run([script, *map(str, arguments)], capture_output=True, text=True, check=False)


def test_the_column_for_staying_unmatched_is_found_by_its_label(tmp_path):
    (tmp_path / "tracks.csv").write_text("track,d1,lost,d2\nA,2,1,1\nB,3,1,0\n")
    with pytest.warns(permest.PermestWarning):
        tracks = permest.read(tmp_path / "tracks.csv")
    assert permest.exact(tracks, unmatched="lost").log10 == pytest.approx(1)
    with pytest.warns(permest.PermestWarning, match="took column 'd1'"):
        permest.exact(tracks, unmatched="first-column")
    with pytest.raises(ValueError, match="cannot be 'missed'"):
        permest.exact(tracks, unmatched="missed")


def test_the_result_has_the_fields_and_the_bits_of_the_installed_command(expander, tmp_path):
    np.save(tmp_path / "m.npy", expander)
    flags = [word for name, value in QUICK.items() for word in (f"--{name}", value)]
    report = json.loads(command("estimate", tmp_path / "m.npy", *flags, "--seed", 1, "--json").stdout)
    result = permest.estimate(permest.read(tmp_path / "m.npy"), seed=1, **QUICK)
    assert {field.name for field in dataclasses.fields(result) if field.name[0] != "_"} == set(report)
    assert (result.log10, list(result.log10_certified)) == (report["log10"], report["log10_certified"])
    assert command("estimate").returncode == 2


def test_results_pickle_and_print(expander):
    results = [
        permest.estimate(expander, seed=1, **QUICK),
        permest.exact([[10**5000]]),
        permest.marginals([[1, 2], [3, 4]]),
        permest.draw([[1, 2], [3, 4]], 3),
        permest.inspect([[1, 2], [3, 4]]),
        permest.best([[1, 2], [5, 4]], 3),
    ]
    for result, words in zip(results, ["±", "exact", "0.4", "verdict: exact", "2 × 2", "weights: [1."], strict=True):
        copy = pickle.loads(pickle.dumps(result))
        assert repr(copy) == repr(result) and words in repr(result) and words in result._repr_html_()


def test_results_that_were_pickled_without_set_aside_load():
    for result in [permest.exact([[2]]), permest.marginals([[1, 2], [3, 4]])]:
        del result.__dict__["set_aside"]
        assert pickle.loads(pickle.dumps(result)).set_aside == 0


def test_marginals_and_matrices_that_were_pickled_without_their_newer_fields_load():
    marginals, matrix = permest.marginals([[1]]), permest.Matrix((1, 1), *np.zeros((2, 1), int), np.array([2]))
    del marginals.__dict__["log10"], matrix.__dict__["meaning"]
    marginals, matrix = pickle.loads(pickle.dumps((marginals, matrix)))
    assert marginals.ln is None and permest.permanent(matrix) == 2


def test_small_calls_start_no_thread(rng):
    def last_thread_id():
        thread = threading.Thread()
        thread.start()
        thread.join()
        return thread.native_id

    def ids_taken_by(call):
        before = last_thread_id()
        call()
        return last_thread_id() - before - 1

    matrix, jobs = rng.random((6, 6)), [permest.exact, permest.estimate, permest.marginals, permest.inspect]
    calls = [lambda job=job: job(matrix) for job in jobs] + [lambda: permest.draw(matrix, 5)]
    # Other processes take ids too, now and then.
    assert [min(abs(ids_taken_by(call)) for _ in range(20)) for call in calls] == [0] * 5
    assert ids_taken_by(lambda: permest.marginals(matrix, memory="1G")) != 0


def test_a_kernel_is_solved_without_its_light_entries():
    points = np.arange(120)
    result = permest.estimate(np.exp(-(np.subtract.outer(points, points + 0.3) ** 2)) + 1e-200)
    assert (result.verdict, result.estimator) == ("reliable", "pruned") and 0 < result.set_aside < 1e-6
    assert "set aside" in repr(result)


def test_marginals_and_draws_keep_a_trackers_layout():
    likelihoods = np.array([[0.1, 2, 1], [0.2, 3, 0]])
    result = permest.marginals(likelihoods, unmatched="first-column")
    assert result.verdict == "exact" and not result.standard_errors.any()
    assert result.probabilities == pytest.approx(np.array([[0.32, 0.4, 3.2], [0.62, 3.3, 0]]) / 3.92)
    drawn = permest.draw(likelihoods, 4000, seed=1, unmatched="first-column").matchings
    assert (drawn[:, :, None] == np.arange(3)).mean(axis=0) == pytest.approx(result.probabilities, abs=0.025)
    assert 10**result.log10 == pytest.approx(3.92) == permest.permanent(likelihoods, unmatched="first-column")
    best = permest.best(likelihoods, 100, "first-column")
    assert best.matchings.tolist() == [[2, 1], [1, 0], [0, 1], [2, 0], [0, 0]]
    assert 10**best.log10_weights == pytest.approx([3, 0.4, 0.3, 0.2, 0.02])
    assert permest.best([[0, 1], [0, 0], [1, 0]], 2).matchings.tolist() == [[1, -1, 0]]
    assert permest.draw([[0, 1], [0, 0], [1, 0]], 2).matchings.tolist() == [[1, -1, 0]] * 2


def test_advice_names_arguments_and_an_unreliable_result_warns(expander):
    with pytest.raises(ValueError, match='values="abs"'):
        permest.estimate([[1, -1], [1, 1]])
    with pytest.raises(ValueError, match="only permanent"):
        permest.estimate(np.ones((2, 2, 2)))
    with pytest.raises(ValueError, match="no perfect matching.*unmatched="):
        permest.marginals([[1, 0], [1, 0]])
    for name, value in [("threads", 0), ("seed", -1), ("rse", np.nan), ("memory", "much"), ("values", "absolute")]:
        with pytest.raises(ValueError, match=f"{name}="):
            permest.estimate([[1]], **{name: value})
    with pytest.raises(TypeError, match="seconds="):
        permest.estimate([[1]], seconds="5")
    with pytest.warns(permest.UnreliableWarning) as caught:
        permest.estimate(expander, method="guided", rse=0.05, samples=2)
    assert caught[0].filename == __file__ and "--" not in str(caught[0].message)


def test_checkpoints_resume_and_shards_merge(expander, tmp_path, rng):
    path = tmp_path / "{shard}.run"
    first, _ = (permest.estimate(expander, seed=1, shard=shard, checkpoint=path, **QUICK) for shard in (0, 1))
    assert permest.merge(sorted(tmp_path.glob("*.run"))).samples == 2 * first.samples
    with pytest.raises(permest.RunFileError, match="resume=True"):
        permest.estimate(expander, seed=1, checkpoint=path, **QUICK)
    assert permest.estimate(expander, checkpoint=path, resume=True, **QUICK).log10 == first.log10
    dense = rng.integers(1, 3, (24, 24))
    for shard in (0, 1):
        permest.exact(dense, checkpoint=tmp_path / "{shard}.sum", shards=2, shard=shard)
    assert permest.merge(tmp_path.glob("*.sum")).integer == permest.permanent(dense)


def test_certify_reaches_its_width(rng):
    low, high = permest.estimate(rng.random((50, 50)), certify=0.05, delta=0.01, seed=1).log10_certified
    assert 1 < 10 ** (high - low) <= 1.05 / 0.95


def test_other_threads_run_meanwhile_and_ctrl_c_ends_the_job_with_its_run_file_saved(expander, tmp_path):
    sampling, masks = threading.Event(), set()

    def interrupt():
        sampling.wait()
        masks.update(frozenset(os.sched_getaffinity(int(task))) for task in os.listdir("/proc/self/task"))
        os.kill(os.getpid(), signal.SIGINT)

    def listen(progress):
        if progress.estimate and progress.estimate.samples > 50:
            sampling.set()

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        permest.estimate(expander, rse=1e-9, seconds=20, progress=listen, checkpoint=tmp_path / "m.run")
    assert permest.merge(tmp_path / "m.run").samples > 50
    assert masks == {frozenset(os.sched_getaffinity(0))}


def test_an_exception_from_the_callback_ends_the_job(expander):
    with pytest.raises(ZeroDivisionError):
        permest.marginals(expander, error=1e-9, progress=lambda _: 1 / 0)


def test_a_relative_run_file_stays_where_the_job_began(expander, tmp_path, monkeypatch):
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    monkeypatch.chdir(tmp_path)
    result = permest.estimate(expander, checkpoint="m.run", progress=lambda _: os.chdir(elsewhere), **QUICK)
    assert Path.cwd() == elsewhere and not list(elsewhere.iterdir())
    assert sorted(path.name for path in tmp_path.iterdir()) == ["elsewhere", "m.run"]
    assert permest.merge(tmp_path / "m.run").samples == result.samples


@pytest.mark.parametrize(
    "limits", [{}, {"seconds": 5}, {"seconds": 5, "rse": None}, {"seconds": 5, "samples": 9}, {"certify": 0.1}], ids=str
)
def test_inspect_plans_for_the_limits_of_estimate(limits, monkeypatch):
    asked = {}

    def recorded(name):
        job = getattr(permest._core, name)

        def record(matrix, options, *rest):
            asked[name] = [options.get(limit) for limit in ["rse", "seconds", "samples", "certify"]]
            return job(matrix, options, *rest)

        return record

    for name in ["inspect", "estimate"]:
        monkeypatch.setattr(permest._core, name, recorded(name))
        getattr(permest, name)([[1, 2], [3, 4]], **limits)
    assert asked["inspect"] == asked["estimate"]


def test_reading_keeps_labels_and_tells_what_it_assumed(tmp_path):
    (tmp_path / "m.csv").write_text(",a,b\nx,1,-2\ny,3,4\n")
    with pytest.warns(permest.PermestWarning, match="labels"):
        matrix = permest.read(tmp_path / "m.csv")
    assert (matrix.row_labels, matrix.col_labels, permest.permanent(matrix)) == (["x", "y"], ["a", "b"], -2)
    assert np.asarray(pickle.loads(pickle.dumps(matrix))).tolist() == [[1, -2], [3, 4]]
    with pytest.raises(FileNotFoundError):
        permest.read(tmp_path / "none.csv")


@pytest.mark.parametrize("page", ["README.md", "docs/guide.md", "docs/python.md"])
def test_the_manuals_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks, names = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL), {}
    assert blocks
    for block in blocks:
        exec(block, names)
