"""Faults that span several keys of a site file, and things worth a warning."""

from collections.abc import Iterator

from adrs.errors import AdrsError
from adrs.messaging.address import BrokerAddress
from adrs.site.batteries import MAX_PIN_MV, pin_millivolts
from adrs.site.model import Battery, Board, Output, Rule, SiteFile
from adrs.site.problems import Location, Problem, choose_from, shown
from adrs.site.profiles import Profile, profiles
from adrs_board.alerts.hazards import hazard_names
from adrs_board.outputs.kinds import ONE_WAY, STATES

MAX_GEOCODES = 64
_EITHER_WAY = ("door", "window", "vent", "barrier")


def errors(file: SiteFile) -> Iterator[Problem]:
    count = sum(map(len, file.site.geocodes.values()))
    if count > MAX_GEOCODES:
        fix = f"List at most {MAX_GEOCODES}: only those of regions that the building is in."
        yield Problem(("site", "geocodes"), f"it has {count} codes", fix)
    if file.broker.url is not None:
        yield from _broker_url(file.broker.url)
    for index, rule in enumerate(file.rule):
        yield from _rule(("rule", index), rule)
    yield from _repeats(("board",), "id", [board.id.lower() for board in file.board])
    for index, board in enumerate(file.board):
        yield from _board(("board", index), board)


def warnings(file: SiteFile) -> Iterator[Problem]:
    if not file.alerts.require_signature:
        cause = "anyone who can publish to the broker can switch the outputs"
        yield Problem(("alerts", "require_signature"), cause, "Remove it outside a trial.")
    if not file.rule:
        yield Problem(("rule",), "there is none, so no alert will act", "Add a [[rule]].")
    if not file.board:
        yield Problem(("board",), "there is none", "Add a [[board]].")
    for index, rule in enumerate(file.rule):
        if rule.hazard is None:
            cause = "missing, so the rule holds for every kind of event"
            yield Problem(("rule", index, "hazard"), cause, "Name one unless that is meant.")
        if rule.min_intensity is not None and not file.site.geocodes:
            cause = "intensity is issued by geocode and the site has none, so the rule never holds"
            yield Problem(("rule", index, "min_intensity"), cause, "Add site.geocodes.")
        for kind in ONE_WAY:
            if rule.set.get(kind) == STATES[kind][0]:
                cause = f"this only overrides later rules: no alert brings {kind} back"
                yield Problem(("rule", index, "set", kind), cause, "A reset does that.")
    asked = {kind for rule in file.rule for kind in rule.set}
    for index, board in enumerate(file.board):
        for at, output in enumerate(board.outputs):
            if file.rule and output.kind not in asked:
                cause = f"no rule sets {output.kind}, so {shown(output.name)} never moves"
                yield Problem(("board", index, "outputs", at), cause, "Add it to a rule's set.")


def _broker_url(url: str) -> Iterator[Problem]:
    try:
        address = BrokerAddress.parse(url)
    except AdrsError as error:
        yield Problem(("broker", "url"), *str(error).split(". ", 1))
        return
    if address.password is not None:
        fix = "Move it to secrets/broker-password, which git ignores."
        yield Problem(("broker", "url"), "it holds a password", fix)
    if address.host.endswith(".local"):
        cause = "boards do not look up .local names"
        yield Problem(("broker", "url"), cause, "Use a DNS name or an IPv4 address.")


def _repeats(at: Location, key: str, values: list[str]) -> Iterator[Problem]:
    for index, value in enumerate(values):
        if value in values[:index]:
            yield Problem((*at, index, key), f"{shown(value)} is used twice", "Rename one of them.")


def _unknown(at: Location, value: str, what: str, choices: tuple[str, ...]) -> Iterator[Problem]:
    if value not in choices:
        yield Problem(at, f"{shown(value)} is not {what}", choose_from(value, choices))


def _rule(at: Location, rule: Rule) -> Iterator[Problem]:
    if rule.hazard is not None:
        yield from _unknown((*at, "hazard"), rule.hazard, "a known hazard", hazard_names())
    for kind, state in rule.set.items():
        yield from _unknown((*at, "set", kind), kind, "a kind of output", tuple(STATES))
        if kind in STATES:
            yield from _unknown((*at, "set", kind), state, f"a state of {kind}", STATES[kind])


def _board(at: Location, board: Board) -> Iterator[Problem]:
    yield from _repeats((*at, "outputs"), "name", [output.name for output in board.outputs])
    yield from _unknown((*at, "profile"), board.profile, "a known profile", tuple(profiles()))
    profile = profiles().get(board.profile)
    if profile is None:
        return
    pins = _Pins(profile)
    button = profile.button_pin(board)
    if button is not None:
        yield from pins.claim((*at, "button_pin"), button, "the button", is_input=True)
    if board.battery:
        yield from _battery((*at, "battery"), board.battery, pins)
    for index, output in enumerate(board.outputs):
        yield from _kind((*at, "outputs", index), output)
        yield from _wiring((*at, "outputs", index), output, pins)


def _kind(at: Location, output: Output) -> Iterator[Problem]:
    yield from _unknown((*at, "kind"), output.kind, "a kind of output", tuple(STATES))
    if output.normal is None or output.kind not in STATES:
        return
    states = STATES[output.kind]
    if output.kind in _EITHER_WAY:
        yield from _unknown((*at, "normal"), output.normal, f"a state of {output.kind}", states)
    elif output.normal != states[0]:
        cause = f"{output.kind} is always normally {shown(states[0])}"
        yield Problem((*at, "normal"), cause, "To invert the relay, use fail_safe.")


class _Pins:
    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self._users: dict[int, str] = {}

    def claim(self, at: Location, pin: int, user: str, is_input: bool) -> Iterator[Problem]:
        usable = self.profile.pins + (self.profile.input_only if is_input else [])
        free = ", ".join(str(number) for number in usable if number not in self._users)
        if pin in self._users:
            cause = f"GPIO {pin} is already used by {self._users[pin]}"
            yield Problem(at, cause, "Give each its own relay or pin.")
        elif pin not in usable:
            cause = f"GPIO {pin} cannot be an {'input' if is_input else 'output'} on this board"
            yield Problem(at, cause, f"Use one of: {free}.")
        self._users.setdefault(pin, user)


def _battery(at: Location, battery: Battery, pins: _Pins) -> Iterator[Problem]:
    if battery.pin not in pins.profile.analogue:
        cause = f"GPIO {battery.pin} cannot measure a voltage while Wi-Fi is on"
        yield Problem(
            (*at, "pin"), cause, f"Use one of: {', '.join(map(str, pins.profile.analogue))}."
        )
    else:
        yield from pins.claim((*at, "pin"), battery.pin, "the battery", is_input=True)
    if battery.mains_pin is not None:
        yield from pins.claim(
            (*at, "mains_pin"), battery.mains_pin, "the mains sense", is_input=True
        )
    if (full := pin_millivolts(battery)[-1]) > MAX_PIN_MV:
        cause = f"a full battery would put {full:.0f} mV on a pin that measures up to {MAX_PIN_MV}"
        yield Problem((*at, "divider"), cause, "Use a larger divider.")


def _wiring(at: Location, output: Output, pins: _Pins) -> Iterator[Problem]:
    relays = len(pins.profile.relays)
    if (output.relay is None) == (output.pin is None):
        cause = "missing" if output.relay is None else "given together with pin"
        yield Problem((*at, "relay"), cause, "Write either relay or pin.")
    elif output.relay is not None and not 1 <= output.relay <= relays:
        cause = f"this profile has no relay {output.relay}"
        yield Problem((*at, "relay"), cause, f"Write a number from 1 to {relays}.")
    else:
        key = "relay" if output.pin is None else "pin"
        pin = pins.profile.output_pin(output)
        yield from pins.claim((*at, key), pin, shown(output.name), is_input=False)
    if output.feedback:
        user = f"the feedback of {shown(output.name)}"
        yield from pins.claim((*at, "feedback", "pin"), output.feedback.pin, user, is_input=True)
