"""Threads and `fork`. A process that forks is started afresh, so that pytest's own state plays no part."""

import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import permest

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="this system has no fork"),
    pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning"),
]

FORKS = int(os.environ.get("PERMEST_FORKS", "200"))

# A process's first job is the one that meets what is made on first use, so each parent forks only so often.
FORKS_A_PARENT = 50


def sample(matrix):
    return permest.estimate(matrix, threads=2, method="guided", rse=0.05, samples=40)


def test_it_works_from_threads_and_after_fork_with_fresh_seeds(expander):
    with ThreadPoolExecutor(2) as threads:
        results = list(threads.map(sample, [expander] * 2))
    with multiprocessing.get_context("fork").Pool(2) as processes:
        results += processes.map(sample, [expander] * 2)
    assert len({result.seed for result in results}) == 4 and np.ptp([result.log10 for result in results]) < 0.3


def run_parent(*arguments):
    script = Path(__file__).with_name("forking_parent.py")
    return subprocess.run(
        [sys.executable, script, *arguments], capture_output=True, text=True, check=True
    ).stdout.split()


def test_forking_beside_running_jobs_loses_no_child():
    counts = [min(FORKS_A_PARENT, FORKS - done) for done in range(0, FORKS, FORKS_A_PARENT)]
    statuses = [status for count in counts for status in run_parent("beside", str(count))]
    assert statuses == ["0"] * FORKS


def test_a_child_forked_by_a_callback_is_told_that_the_job_is_its_parents():
    assert run_parent("within") == ["0"]
