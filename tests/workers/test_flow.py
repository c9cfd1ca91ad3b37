"""A flow hands out tasks as they are chosen, and gives their results in that order."""

import time
from contextlib import closing
from functools import partial

from lgaframe.workers.dispatch import Workers
from lgaframe.workers.process import Processes


def test_later_tasks_do_not_wait_for_a_slow_one_though_its_result_comes_first(tmp_path):
    def wait_for_last(folder):
        while not (folder / "4").exists():
            time.sleep(0.01)
        return "slow"

    def mark(number, folder):
        (folder / str(number)).touch()
        return number

    with closing(Processes(tmp_path, 2, timeout_s=120)) as pool, Workers(pool, print).flow() as flow:
        flow.start(wait_for_last)
        for number in range(5):
            flow.start(partial(mark, number))
        assert [flow.take()[1] for _ in range(len(flow))] == ["slow", 0, 1, 2, 3, 4]
