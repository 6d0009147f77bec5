import pickle
import threading

import cloudpickle

from layercap.tasks.batch import Work, run_batch, versions


def test_work_passes_between_workers_whatever_a_batch_has_cached_in_it():
    def add(shared, item):
        shared["cache"] = threading.Lock()
        return shared["base"] + item

    work = Work(cloudpickle.dumps((add, {"base": 40})))
    assert run_batch(versions(), work, pickle.dumps(1)) == 41
    moved = pickle.loads(pickle.dumps(work))
    assert moved.loaded[1] == {"base": 40}
    assert run_batch(versions(), moved, pickle.dumps(2)) == 42
