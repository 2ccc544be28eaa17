import random
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.samples.jobs import submit_upload
from tofpeak_store.job_state.feed import START, read_feed
from tofpeak_store.job_state.jobs import Ending, cancel
from tofpeak_store.tables import JobRow


def ids_after(project, cursor, limit=100):
    return [job.id for job in read_feed(project, cursor, limit)]


def test_jobs_come_once_in_the_order_of_their_ending(project):
    first, second, third, _unfinished = (submit_upload(project).id for _ in range(4))
    for id_ in (third, first, second):
        cancel(project, id_)

    assert ids_after(project, START, limit=2) == [third, first]
    assert ids_after(project, first) == [second]
    assert ids_after(project, second) == []
    assert ids_after(project, START) == [third, first, second]


@pytest.mark.parametrize("store", ["postgres"], indirect=True)
def test_a_job_that_ends_first_but_commits_last_is_not_missed(project):
    slow, quick = submit_upload(project).id, submit_upload(project).id
    with project.store.database.writing() as open_transaction:
        Ending("succeeded")(open_transaction, project.id, slow)
        cancel(project, quick)
        assert ids_after(project, START) == [quick]

    assert ids_after(project, quick) == [slow]
    assert slow < quick  # so a cursor on ids, or on times, would have passed it
    assert project.get(JobRow, slow).finished_at < project.get(JobRow, quick).finished_at


def test_pollers_agree_and_miss_nothing_while_writers_race(project):
    ids = [submit_upload(project).id for _ in range(40)]
    pauses = random.Random(0).choices([0, 0.005, 0.03], k=len(ids))

    def end(id_, pause):
        with project.store.database.writing() as session:
            Ending("succeeded")(session, project.id, id_)
            time.sleep(pause)

    def poll(limit):
        seen, deadline = [START], time.monotonic() + 60
        while len(seen) <= len(ids) and time.monotonic() < deadline:
            seen += ids_after(project, seen[-1], limit)
        return seen[1:]

    with ThreadPoolExecutor(3) as pollers, ThreadPoolExecutor(5) as writers:
        views = pollers.map(poll, [1, 3, 100])
        list(writers.map(end, ids, pauses))
        one, *others = views
    assert sorted(one) == ids
    assert others == [one, one]
