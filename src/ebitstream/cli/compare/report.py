"""The result of ``ebitstream compare``, as one screen of text and as JSON."""

import math
import textwrap
from collections.abc import Iterator
from dataclasses import asdict
from itertools import groupby
from typing import Any

from ebitstream.cli.console import printable
from ebitstream.cli.digits import decimals
from ebitstream.worth import Comparison, Setting
from ebitstream.worth.methods import ROUNDING
from ebitstream.worth.search import MAX_ROUNDS

_HEADER = ("Method", "Setting", "Rate", "Fidelity", "Knows", "Talks", "Qubits", "Gates")
_SMALL = 1e-3
"""Four decimals would leave a smaller rate with one digit."""
_WIDTH, _LABEL = 80, 9
"""Of a standard terminal, and of the labels at its left."""


def as_json(result: Comparison) -> dict[str, Any]:
    """Every figure, with each method's source."""
    return {
        "input": {"purity": result.state.purity, "fidelity": result.state.fidelity},
        "target": result.target,
        "longest": result.longest,
        "gate_error": result.gate_error,
        "memory_error": result.memory_error,
        "methods": [_setting_json(setting) for setting in result.settings.values()],
        **{
            name: (winner := getattr(result, name)) and winner.method.name
            for name in (
                "best",
                "best_without_weights",
                "best_without_knowledge",
                "best_with_circuit",
            )
        },
        "contenders": [setting.method.name for setting in result.contenders],
        "hashing": result.hashing,
        "formation": result.formation,
        "jonathan_plenio": result.jonathan_plenio,
        "notes": list(result.notes),
        "other_repair": result.other_repair and as_json(result.other_repair),
    }


def _setting_json(setting: Setting) -> dict[str, Any]:
    fields = asdict(setting)
    fields["operators"] = setting.operators and [
        {"real": each.real.tolist(), "imag": each.imag.tolist()} for each in setting.operators
    ]
    fields["checks"] = [check._asdict() for check in setting.checks]
    return {**fields.pop("method"), **fields}


def print_report(name: str, result: Comparison, every_row: bool = False) -> None:
    """The table, the verdict and the bounds, in 80 columns."""
    state = result.state
    kind = "pure" if state.vector is not None else f"mixed, purity {state.purity:.4f}"
    _print_field("State", f"{name}; {kind}")
    _print_field("Target", f"fidelity {result.target:.12g} or better; --fidelity sets it")
    if result.gate_error or result.memory_error:
        errors = f"gate error {result.gate_error:g}, memory error {result.memory_error:g}"
        _print_field("Machine", errors)
    places = 4 if result.target == 1 else max(4, decimals(1 - result.target) + 1)
    shown = [*result.families.values()]
    if every_row:
        every = result.settings.values()
        shown = [
            each for family in result.families for each in every if each.method.family == family
        ]
    rows = [_HEADER, *(_row(setting, places) for setting in shown)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    spare = _WIDTH - sum(widths) - (len(widths) - 1)
    widths = [width + (column < spare) for column, width in enumerate(widths)]
    print()
    for row in rows:
        print(" ".join(map(str.ljust, row, widths)).rstrip())
    print()
    for label, text in _findings(result, places):
        _print_field(label, text)
    _print_field("Key", _key(shown, every_row))
    if result.notes:
        _print_field("Notes", "; ".join(result.notes).replace("; input: ", "; "))


def _print_field(label: str, text: str) -> None:
    width = _WIDTH - _LABEL
    lines = textwrap.wrap(printable(text), width, break_long_words=False, break_on_hyphens=False)
    print(label.ljust(_LABEL) + f"\n{' ' * _LABEL}".join(lines))


def _row(setting: Setting, places: int) -> tuple[str, ...]:
    method, rate = setting.method, _rate(setting)
    if setting.fidelity is None:
        return method.title, "", "[0]", "-", method.knows, method.messages, "-", "-"
    return (
        method.title,
        _how(setting),
        rate if setting.reaches else f"[{rate}]",
        _fidelity(setting, places),
        method.knows,
        method.messages,
        str(setting.memory_qubits),
        "?" if setting.gates is None else f"{setting.gates:.{2 * (setting.gates < 10)}f}",
    )


def _key(shown: list[Setting], every_row: bool) -> str:
    silent = any(each.method.messages == "never" and each.length for each in shown)
    marks = ["[ ] misses the target"]
    marks += ["( ) is the last digit's standard error"] * any(each.rate_error for each in shown)
    marks += ["> is a lower bound"] * any(each.bound for each in shown)
    return (
        f"Rate, Gates: pairs out, and two-qubit gates, for each pair in; {'; '.join(marks)}. "
        "Talks: a message each pair, round or run"
        + "; if never, an output with no partner has fidelity 0" * silent
        + f". {'' if every_row else '--all lists every method; '}--json cites each source."
    )


def _findings(result: Comparison, places: int) -> Iterator[tuple[str, str]]:
    best, verdict = result.best, _verdict(result)
    if best and best.gates is None:
        verdict += f" No short circuit for it is known; next is {_named(result.best_with_circuit)}."
    yield "Verdict", verdict
    if best and best.method.name != "nothing":
        yield "", f"Without the weights: {_named(result.best_without_weights)}."
        yield "", f"Knowing nothing: {_named(result.best_without_knowledge)}."
    more = result.hashing > (best.rate if best else 0) + ROUNDING
    bounds = (
        f"perfect pairs for each pair in: hashing reaches {_exact(result.hashing)}"
        f"{', which is more but takes endless blocks' * more}; nothing can pass "
        f"{_exact(result.formation)}, the entanglement of formation"
    )
    if result.jonathan_plenio is not None:
        most = _exact(result.jonathan_plenio)
        bounds += f", or {most} from {result.longest} pairs at a time (Jonathan-Plenio)"
    yield "Bounds", bounds
    if other := result.other_repair:
        given = _fidelity(other.settings["nothing"], places)
        text = f"with the nearest density matrix instead, the input has fidelity {given}"
        if best and other.best and other.best.method.family == best.method.family:
            text += f" and the same family wins, with {_rate(other.best)}."
        else:
            if best:
                again = other.settings[best.method.name]
                outcome = f"gives {_rate(again)}" if again.reaches else "misses"
                text += f" and the winner above {outcome}"
            text += f". The verdict is then: {_verdict(other)}"
        yield "Repair", text


def _verdict(result: Comparison) -> str:
    best, others = result.best, result.contenders
    doubtful = [each for each in others if each.possible_rate > each.sure_rate]
    doubtful += [each for each in others if best and best.rate_error and each not in doubtful]
    if best is None:
        text = f"no method tried {'is shown to reach' if doubtful else 'reaches'} the target."
        if not result.formation:
            text += " The state is not entangled."
        elif result.target < 1:
            text += f" Checks were tried to {MAX_ROUNDS} rounds."
    elif best.method.name == "nothing":
        return "do nothing: the pairs already reach the target."
    else:
        most = "the most that is sure," if doubtful else "the most"
        text = f"{_named(best, slots=True)} pairs for each pair in, {most} of those tried."
        apart = (each for each in result.families.values() if each in others)
        equal = [each for each in apart if each not in doubtful]
        text += f" As many: {_titles(equal)}." * bool(equal)
    if doubtful:
        text += f" Too close to call, without more --samples: {_titles(doubtful)}."
    return text


def _named(setting: Setting | None, *, slots: bool = False) -> str:
    if setting is None:
        return "none reaches the target"
    how = _how(setting, in_full=True)
    if slots and setting.slots:
        how = f"restart every {setting.length}, keep {_slots(setting)}"
    return f"{setting.method.title}{how and f' ({how})'}: {_rate(setting)}"


def _titles(settings: list[Setting]) -> str:
    return ", ".join(setting.method.title for setting in settings)


def _how(setting: Setting, *, in_full: bool = False) -> str:
    if setting.length:
        return f"N={setting.length}" + f", keep {len(setting.slots)}" * bool(setting.slots)
    if not (checks := setting.checks):
        return ""
    if all(check.pairs == 2 for check in checks):
        if any(check.partner is not None for check in checks):
            return f"{len(checks)}-round pump"
        return f"{len(checks)} round{'s' * (len(checks) > 1)}"
    if in_full or len(checks) == 1:
        steps = (
            f"{each.pairs} to {each.kept}" if each.partner is None else "a pump" for each in checks
        )
        return ", ".join(steps)
    return f"{len(checks)} checks"


def _slots(setting: Setting) -> str:
    runs = [[*run] for _, run in groupby(enumerate(setting.slots), lambda both: both[1] - both[0])]
    spans = (f"{run[0][1]}" + f" to {run[-1][1]}" * (len(run) > 1) for run in runs)
    return f"slot{'s' * (len(setting.slots) > 1)} {', '.join(spans)}"


def _rate(setting: Setting) -> str:
    if setting.rate_error:
        return ">" * setting.bound + _estimate(setting.rate, setting.rate_error)
    if setting.bound and setting.rate >= _SMALL:
        return f">{math.floor(setting.rate * 1e4) / 1e4:.4f}"
    return ">" * setting.bound + _exact(setting.rate)


def _exact(rate: float) -> str:
    return f"{rate:.1e}" if ROUNDING < rate < _SMALL else f"{rate:.4f}"


def _fidelity(setting: Setting, places: int) -> str:
    """A bound or a miss is rounded down, and only a perfect one is rounded to 1."""
    if setting.fidelity is None:
        return "-"
    if setting.standard_error:
        return ">" * setting.bound + _estimate(setting.fidelity, setting.standard_error)
    value = setting.fidelity
    if not setting.reaches or setting.bound or 1 - 10**-places < value < 1 - ROUNDING:
        value = math.floor((value + 1e-13) * 10**places) / 10**places
    return ">" * setting.bound + f"{value:.{places}f}"


def _estimate(value: float, error: float) -> str:
    places = math.floor(math.log10(9 / error))
    return f"{value:.{places}f}({math.ceil(error * 10**places)})"
