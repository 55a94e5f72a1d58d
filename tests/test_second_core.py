import os
import time

import pytest

from beb_scenarios.second_core import alongside


@pytest.mark.parametrize("is_long", [False, True])
def test_the_work_is_done_once_by_the_blocks_end(tmp_path, is_long):
    with alongside(lambda: (tmp_path / str(os.getpid())).touch(), is_long):
        pass
    assert len(list(tmp_path.iterdir())) == 1


def test_an_error_of_the_work_is_raised_to_the_caller():
    with pytest.raises(ZeroDivisionError), alongside(lambda: 1 / 0, True):
        pass


def test_the_work_is_given_up_if_the_block_fails():
    with pytest.raises(KeyError), alongside(lambda: time.sleep(3600), True):
        raise KeyError
