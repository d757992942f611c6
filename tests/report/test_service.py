from types import SimpleNamespace

import numpy as np

from geoshare.report.service import is_running


class Flows(dict):
    load = np.full((2, 3), 2.0)
    generator_on = None


def test_a_trickle_is_a_run_only_of_a_switched_generator():
    network = SimpleNamespace(is_switched=np.array([True, False]))
    running = is_running(network, Flows(generator=np.array([[0, 1e-4, 0.1]] * 2)))
    assert running.tolist() == [[False, True, True], [False, False, True]]
