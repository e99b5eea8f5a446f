import random

import pytest

from tests.fuzz.targets import TARGETS


def mutated(seed, rng):
    data = bytearray(seed)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) + 1)
        data[at : at + rng.choice((0, 1, 1, 1, 2, 8))] = rng.choice(
            (b"", b"\0", b"\xff", b"9" * 30, rng.randbytes(1), rng.randbytes(2))
        )
    return bytes(data)


@pytest.mark.parametrize("name", TARGETS)
def test_mutations_raise_only_what_users_are_shown(name):
    (target, seeds), rng = TARGETS[name], random.Random(name)
    seeds = list(seeds())
    for _ in range(600):
        target(mutated(rng.choice(seeds), rng))
