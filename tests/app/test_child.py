import os
from functools import partial
from itertools import count

import pytest

from pebgui.app.child import in_child
from pebgui.domain.errors import Cancelled, InputError


def own_pid(progress):
    print("Noise on its output must not reach the pipe.")
    progress(0.5)
    return os.getpid()


def refuse(progress):
    raise InputError("No such day.")


def die(progress):
    os._exit(3)


def endless(closed, progress):
    try:
        for _ in count():
            progress(0.0)
    finally:
        closed.touch()


def test_a_job_runs_elsewhere_and_reports_its_progress():
    seen = []
    assert in_child(own_pid, seen.append) != os.getpid()
    assert seen == [0.5]


@pytest.mark.parametrize(("job", "error"), [(refuse, InputError), (die, ChildProcessError)])
def test_a_failure_is_raised_in_the_parent(job, error):
    with pytest.raises(error):
        in_child(job, print)


def test_a_cancelled_job_cleans_up_and_ends(tmp_path):
    def cancel(done):
        raise Cancelled

    with pytest.raises(Cancelled):
        in_child(partial(endless, tmp_path / "closed"), cancel)
    assert (tmp_path / "closed").exists()
