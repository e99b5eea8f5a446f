import pytest

from tests.fuzz.targets import TARGETS, mutations


@pytest.mark.parametrize("name", TARGETS)
def test_mutations_raise_only_what_users_are_shown(name):
    target, _ = TARGETS[name]
    for data in mutations(name, 600):
        target(data)
