"""Forks during jobs, and prints each child's exit status. `test_fork.py` runs it."""

import os
import signal
import sys
import threading

import numpy as np

import permest

# A child that hangs is ended by an alarm, after far longer than its work takes.
PATIENCE_SECONDS = 60

BAND = sum(np.eye(12, k=offset, dtype=int) for offset in (-1, 0, 1))


def jobs_are_right():
    sampled = permest.estimate(BAND, method="local_threshold", samples=64, seed=1, threads=4)
    return [
        permest.permanent(BAND) == permest.exact(BAND, threads=4).integer == 233,
        permest.permanent([[2**9000, 1], [1, 1]]) == 2**9000 + 1,
        np.isclose(permest.marginals(BAND, threads=2).probabilities[0, 0], 144 / 233),
        permest.draw(BAND, 1, threads=2).matchings.shape == (1, 12),
        sampled.samples == 64,
    ] == [True] * 5


def end_child(check):
    signal.alarm(PATIENCE_SECONDS)
    try:
        os._exit(0 if check() else 1)
    finally:
        os._exit(2)


def print_status(child):
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)


def fork_beside_jobs(count):
    is_over, outcomes = threading.Event(), []

    def work():
        while not is_over.is_set():
            outcomes.append(jobs_are_right())

    threads = [threading.Thread(target=work, daemon=True) for _ in range(2)]
    for thread in threads:
        thread.start()
    for _ in range(count):
        print_status(os.fork() or end_child(jobs_are_right))
    assert all(thread.is_alive() for thread in threads)
    is_over.set()
    for thread in threads:
        thread.join()
    assert outcomes and all(outcomes)


def fork_within_a_job():
    def listen(_):
        if child := os.fork():
            print_status(child)
            sys.exit()
        signal.alarm(PATIENCE_SECONDS)

    try:
        permest.estimate(BAND, method="local_threshold", rse=1e-9, progress=listen)
    except RuntimeError as error:
        is_told = "forked" in str(error)
        end_child(lambda: is_told and jobs_are_right())


if __name__ == "__main__":
    if sys.argv[1] == "beside":
        fork_beside_jobs(int(sys.argv[2]))
    else:
        fork_within_a_job()
