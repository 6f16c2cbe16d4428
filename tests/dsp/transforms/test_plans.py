import numpy as np

from dsp.transforms.plans import PlanCache


def lengths_made(most_bytes, lengths):
    cache, made = PlanCache(most_bytes), []

    def make(n):
        made.append(n)
        return (np.zeros(n, np.uint8),)

    for n in lengths:
        assert len(cache.get(make, n)[0]) == n
    return made


def test_the_plan_longest_unused_makes_room():
    assert lengths_made(100, [40, 50, 40, 30, 40, 30, 50]) == [40, 50, 30, 50]


def test_a_plan_beyond_the_bound_is_not_kept_and_drives_out_none():
    assert lengths_made(100, [40, 101, 101, 40]) == [40, 101, 101]


def test_small_plans_do_not_pile_up():
    assert lengths_made(10**9, [*range(1000), 999, 0])[-2:] == [999, 0]
