"""HiGHS under a host program that uses it too, and rules that are many."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np

from solver_core import Constraints, select_brands
from solver_core.selection.binary_program import BinaryProgram
from solver_core.selection.rules import selection_rules


def test_a_selection_works_after_highs_has_run_with_two_threads():
    def select():
        counts = [[9, 3, 1], [2, 8, 2], [1, 3, 9]]
        return select_brands([counts], [3, 4, 1], constraints=Constraints(max_brands=2)).selected

    def after_the_host():
        theirs = highspy.Highs()
        theirs.setOptionValue("output_flag", False)
        theirs.setOptionValue("threads", 2)
        theirs.addVar(0, 1)
        assert theirs.run() == highspy.HighsStatus.kOk
        return select(), theirs.run()

    with ThreadPoolExecutor(1) as fresh:  # HiGHS keeps its threads for each of ours
        assert fresh.submit(after_the_host).result() == ((0, 1), highspy.HighsStatus.kOk)


def test_a_program_ends_when_its_seconds_do_without_being_asked():
    pairs = np.random.default_rng(0).integers(200, size=(2000, 2)).tolist()
    program = BinaryProgram(
        selection_rules(Constraints(at_most_one_of=pairs), 200, None), lambda: 0
    )
    assert not program.minimise(-np.ones(200), stop=lambda: False).finished


def test_rules_take_memory_by_the_brands_that_they_name():
    pairs = np.random.default_rng(0).integers(2000, size=(3000, 2)).tolist()
    tracemalloc.start()
    try:
        program = BinaryProgram(selection_rules(Constraints(at_most_one_of=pairs), 2000, None))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 3000 * 2000  # an eighth of one dense copy
    chosen = np.arange(2000) % 2.0
    both = [a != b and a % 2 == b % 2 == 1 for a, b in pairs]
    assert program.rules.broken_by(chosen).tolist() == both
