"""Keys that are set away from their defaults, or varied, and that no point of a run uses."""

from collections.abc import Collection, Sequence
from operator import attrgetter

from ...agents.mentions import may_read, mentions
from ..deployment.layouts import census
from ..presence import Presence
from ..scenario.model import Scenario, choices
from ..sites import Sites
from .keys import keys_of
from .uses import Idle, idle_parts


def unused(
    points: Sequence[tuple[Scenario, Sites | None]],
    varied: Collection[str] = (),
    planned: bool = False,
) -> list[str]:
    """A warning for each reason. `planned` says that the planner has chosen some point's shares."""
    chosen = {key for scenario, _ in points for key, _, is_set in keys_of(scenario) if is_set}
    reasons: dict[str, dict[str, None]] = {key: {} for key in sorted(chosen.union(varied))}
    for scenario, sites in points:
        if not reasons:
            break
        parts = list(idle_parts(Presence(scenario, sites, census(scenario, sites)), planned))
        for key, _, _ in keys_of(scenario):
            if key not in reasons:
                continue
            part = next((part for part in parts if _holds(part, key, key in varied)), None)
            if part is None or _is_looked_up(scenario, key):
                del reasons[key]
            else:
                reasons[key][part.reason] = None
    keys: dict[str, list[str]] = {}
    for key, own in reasons.items():
        if own and not any(_within(key, above) for listed in keys.values() for above in listed):
            keys.setdefault(", or ".join(list(own)[:3]), []).append(key)
    return [
        f"{_listed(own)} {'has' if len(own) == 1 else 'have'} no effect: {reason}"
        for reason, own in keys.items()
    ]


def after_planning(scenario: Scenario, sites: Sites | None, varied: Collection[str]) -> Scenario:
    """With defaults for the keys that only its planner read, so that it runs again unwarned."""
    present, usual = Presence(scenario, sites, census(scenario, sites)), Scenario()
    before, after = (list(idle_parts(present, planned)) for planned in (True, False))
    spent = {
        key: attrgetter(key)(usual)
        for key, _, is_set in keys_of(scenario)
        if is_set
        and key not in varied
        and any(_holds(part, key, False) for part in after)
        and not any(_holds(part, key, False) for part in before)
        and not _is_looked_up(scenario, key)
    }
    return scenario.replace(spent) if spent else scenario


def _holds(part: Idle, key: str, is_varied: bool) -> bool:
    is_named = any(_within(key, name) for name in part.keys)
    return is_named and key not in part.but and (is_varied or not part.only_if_varied)


def _within(key: str, above: str) -> bool:
    return key == above or key.startswith(f"{above}.")


def _is_looked_up(scenario: Scenario, key: str) -> bool:
    """Whether a user's own code may read the key from `drop.scenario`."""
    return any(
        "scenario" in mentions(choice.strategy) and may_read(choice.strategy, key.split(".")[-1])
        for choice in choices(scenario)
        if not choice.strategy.__module__.startswith("twotier.")
    )


def _listed(keys: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(keys[:-1]), keys[-1])))
