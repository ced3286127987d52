"""How long a scenario takes to settle."""

import math
from collections.abc import Callable, Iterator
from numbers import Real

from ..agents.link_adaptation.state import outer_loop_step_db
from ..agents.scheduling.base import Scheduler
from ..agents.strategy import StationStrategy
from ..channels.core.errors import InputError
from ..channels.core.strategy import may_read
from ..channels.links import MACRO
from .moving.pace import border_db_per_s, site_distance_m
from .presence import Flow, Presence, reads_access_share
from .scenario.choice import Choice
from .scenario.model import Scenario, choices
from .sites import Sites

QueueSlots = Callable[[Scenario, Sites | None], int]
"""Finds out, by a trial run, how long a scenario's queues take to fill."""

_MOST_SLOTS = 10**12
_LOOP_DB = 40
"""An outer loop has settled once its errors, at the target rate, have moved a margin this far."""
_last: list[tuple[Scenario, Sites | None, Scenario]] = []
"""So that the drops of one scenario share one trial run."""


def with_warmup(scenario: Scenario, sites: Sites | None, queue_slots: QueueSlots) -> Scenario:
    """The scenario with a number in place of `run.warmup_slots = "auto"`."""
    if scenario.run.warmup_slots != "auto":
        return scenario
    for given, its_sites, settled in _last[:]:
        if given is scenario and its_sites is sites:
            return settled
    settled = scenario.replace({"run.warmup_slots": enough_slots(scenario, sites, queue_slots)})
    _last[:] = [(scenario, sites, settled)]
    return settled


def enough_slots(scenario: Scenario, sites: Sites | None, queue_slots: QueueSlots) -> int:
    """The longest that any strategy, the links or the stable queues need."""
    present = Presence(scenario, sites)
    slots, cause = max(needs(present), default=(0, ""))
    if slots > _MOST_SLOTS:
        raise InputError(
            f'run.warmup_slots = "auto": {cause} needs {slots:.3g} slots to settle, and at most '
            f"{_MOST_SLOTS:,} are allowed. Give a number"
        )
    if any(flow.offers for flow in present.working):
        slots = max(slots, queue_slots(scenario, sites))
    return math.ceil(slots)


def needs(present: Presence) -> Iterator[tuple[float, str]]:
    """The slots that each part needs, and its name, as far as is known without simulating."""
    scenario = present.scenario
    others = (scenario.run.processes, scenario.user_classes, scenario.layout)
    for choice in choices(others):
        if scenario.layout.moves or choice.kind != "handover":
            yield _asked(choice), f"the {choice.kind} {choice.name!r}"
    if scenario.layout.moves:
        yield _of_handover(present), f"the handover {scenario.layout.handover.name!r}"
    for tier, name in enumerate(scenario.tier_names):
        for choice in present.agents(tier):
            yield _asked(choice), f"the {name} agent {choice.name!r}"
    for flow in present.working:
        for choice in flow.choices_of("access") + flow.choices_of("traffic"):
            yield _asked(choice), f"the {flow.name} {choice.kind} {choice.name!r}"
        if not (flow.slot_share or present.can_change):
            continue
        share = flow.slot_share or 1 / len(flow.settings.tdd_pattern)
        for choice in flow.choices_of("scheduler") * bool(present.counted.users[flow.tier] != 1):
            is_usual = getattr(choice.strategy, "warmup_slots", None) is Scheduler.warmup_slots
            is_guess = is_usual and may_read(choice.strategy, "anything")
            hint = ", which declares no `reads` and so may use the averages," * is_guess
            yield _asked(choice) / share, f"the {flow.name} scheduler {choice.name!r}{hint}"
        if scenario.link.feedback == "reported":
            yield from _of_links(present, flow, share)


def outer_loop_slots(scenario: Scenario, blocks_per_slot: float, tier: int = MACRO) -> float:
    """For users who each get so many blocks. A margin moves only with a block."""
    if scenario.link.feedback != "reported" or not scenario.link.target_bler:
        return 0
    rarer = max(min(scenario.link.target_bler, 1 - scenario.link.target_bler), 1 / _MOST_SLOTS)
    step_db = outer_loop_step_db(scenario.carriers[tier].subchannels)
    return _LOOP_DB / (step_db * rarer * blocks_per_slot)


def _of_handover(present: Presence) -> float:
    scenario, positions = present.scenario, None
    if listed := present.sites and present.sites.stations:
        positions = (listed.x_m + 1j * listed.y_m)[listed.tier == scenario.tier_names[MACRO]]
    db_per_s = border_db_per_s(scenario, site_distance_m(scenario, positions))
    try:
        strategy = scenario.layout.handover.build()
    except Exception:
        return 0  # A drop meets the same fault, and says where it lies.
    return strategy.settling_s(db_per_s) / scenario.slot_s


def _of_links(present: Presence, flow: Flow, slot_share: float) -> Iterator[tuple[float, str]]:
    scenario, counted, tier = present.scenario, present.counted, flow.tier
    link, settings = scenario.link, scenario.tiers[tier]
    first_report = link.delay_slots + link.report_slots - 1
    yield first_report, "the first report (link.delay_slots)"
    if link.harq_attempts > 1:
        yield first_report + 2 * link.harq_attempts * link.harq_slots, "HARQ (link.harq_attempts)"
    is_shared = reads_access_share(settings) and settings.access_share != "optimal"
    picks = present.subchannels(tier) * (float(settings.access_share) if is_shared else 1)
    users = max(counted.users[tier] / (counted.serving[tier] or 1), 1)
    blocks_per_slot = slot_share * max(picks, 1) / users
    yield outer_loop_slots(scenario, blocks_per_slot, tier), "the outer loop (link.target_bler)"


def _asked(choice: Choice) -> float:
    """What a strategy says that it needs. It is made only if it has something to say."""
    method = getattr(choice.strategy, "warmup_slots", None)
    if not callable(method) or method is StationStrategy.warmup_slots:
        return 0
    is_usual = method is Scheduler.warmup_slots
    if is_usual and not may_read(choice.strategy, "average"):
        return 0
    try:
        strategy = choice.build()
        if is_usual and not 1 <= strategy.averaging_slots() < math.inf:
            return 0
    except Exception:
        return 0  # A drop meets the same fault, and says where it lies.
    if not callable(strategy.warmup_slots):
        return 0  # It has an attribute of that name, for a purpose of its own.
    where = f"{choice.kind} {choice.name!r}: warmup_slots()"
    try:
        slots = strategy.warmup_slots()
    except Exception as error:
        raise InputError(
            f"{where} raised {type(error).__name__}: {error}. It is asked before any drop, so it "
            "can use the options but no station"
        ) from error
    if not (isinstance(slots, Real) and 0 <= float(slots) < math.inf):
        raise InputError(f"{where} gave {slots!r}, not a finite number ≥ 0")
    return float(slots)
