"""Programs written against the last release keep working. ``released.json`` is its surface."""

from tests import surface
from tests.surface import RELEASED

# The one default that was changed on purpose. It gives single rows wherever they are independent.
CORRECTED = {"block_length=None": "block_length='auto'"}


def accepts(new, old):
    """Say whether every call that the old parameters took means the same to the new ones."""
    old = [CORRECTED.get(p, p) for p in old]
    positional = [p for p in old if not p.startswith("*")]

    def matches(now, then):
        return now == then or now.startswith(f"{then}=")

    kept = all(any(matches(now, then) for now in new) for then in old)
    in_order = all(map(matches, new, positional))
    added = (now for now in new if not any(matches(now, then) for then in old))
    return kept and in_order and all("=" in now or now.startswith("**") for now in added)


def test_the_comparison_can_fail():
    old = ["X", "tau=0.9", "*at=None"]
    assert accepts(["X=None", "tau=0.9", "n=1", "*at=None"], old)
    for new in (old[:2], ["X", "n=1", *old[1:]], ["X", "tau=0.8", "*at=None"], [*old, "*n"]):
        assert not accepts(new, old)


def test_every_released_name_takes_its_released_arguments():
    now = surface.names()
    assert set(RELEASED["names"]) <= set(now)
    broken = {k: now[k] for k, old in RELEASED["names"].items() if old and not accepts(now[k], old)}
    assert not broken


def test_every_released_flag_takes_its_released_values():
    now = surface.flags()
    for flag, (count, *choices) in RELEASED["flags"].items():
        assert now[flag][0] == count
        assert set(choices) <= set(now[flag][1:])
