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
from ebitstream.worth.recurrence import MAX_ROUNDS

_HEADER = ("Method", "Setting", "Rate", "Fidelity", "Knows", "Talks", "Qubits")
_KEY = (
    "Rate: pairs out for each pair in; [ ] misses the target; ( ) is the last digit's standard "
    "error. Talks: a message each pair, round or run. Fidelity is squared, given that both parties "
    "hold the pair, which only a message can tell them. --json cites each source."
)


def as_json(result: Comparison) -> dict[str, Any]:
    """Every figure, with each method's source."""
    return {
        "input": {"purity": result.state.purity, "fidelity": result.state.fidelity},
        "target": result.target,
        "longest": result.longest,
        "methods": [_setting_json(setting) for setting in result.settings.values()],
        "best": result.best and result.best.method.name,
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
    return {**fields.pop("method"), **fields}


def print_report(name: str, result: Comparison) -> None:
    """The table, the bounds and the verdict, in 80 columns."""
    state = result.state
    kind = "pure" if state.vector is not None else f"mixed, purity {state.purity:.4f}"
    _print_field("State", f"{name}; {kind}")
    _print_field("Target", f"fidelity {result.target:.12g} or better; --fidelity sets it")
    places = 4 if result.target == 1 else max(4, decimals(1 - result.target) + 1)
    rows = [_HEADER, *(_row(setting, places) for setting in result.settings.values())]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    print()
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    print()
    for label, text in _findings(result, places):
        _print_field(label, text)


def _print_field(label: str, text: str) -> None:
    lines = textwrap.wrap(printable(text), 71, break_long_words=False, break_on_hyphens=False)
    print(f"{label:9}" + f"\n{'':9}".join(lines))


def _row(setting: Setting, places: int) -> tuple[str, ...]:
    method, rate = setting.method, _rate(setting)
    return (
        method.title,
        _how(setting),
        rate if setting.reaches else f"[{rate}]",
        _fidelity(setting, places),
        method.knows,
        method.messages,
        str(setting.memory_qubits),
    )


def _findings(result: Comparison, places: int) -> Iterator[tuple[str, str]]:
    best, verdict = result.best, _verdict(result)
    if result.hashing > (best.rate if best else 0) + ROUNDING:
        verdict += f" Hashing {'gives more' if best else 'would'}, but only on endless blocks."
    yield "Verdict", verdict
    bounds = (
        f"perfect pairs for each pair in: hashing reaches {_exact(result.hashing)}; nothing can "
        f"pass {_exact(result.formation)}, the entanglement of formation"
    )
    if result.jonathan_plenio is not None:
        bounds += f", or {_exact(result.jonathan_plenio)} at N={result.longest} (Jonathan-Plenio)"
    yield "Bounds", bounds
    if other := result.other_repair:
        given = _fidelity(other.settings["nothing"], places)
        text = f"with the nearest density matrix instead, the input has fidelity {given}"
        if best and (other.best and other.best.method) != best.method:
            again = other.settings[best.method.name]
            text += (
                f" and the winner above {f'gives {_rate(again)}' if again.reaches else 'misses'}"
            )
        yield "Repair", f"{text}. The verdict is then: {_verdict(other)}"
    yield "Key", _KEY
    if result.notes:
        yield "Notes", "; ".join(result.notes).replace("; input: ", "; ")


def _verdict(result: Comparison) -> str:
    best, others = result.best, result.contenders
    doubtful = [each for each in others if each.possible_rate > each.sure_rate]
    doubtful += [each for each in others if best and best.rate_error and each not in doubtful]
    equal = [each for each in others if each not in doubtful]
    if best is None:
        text = f"no method {'is shown to reach' if doubtful else 'reaches'} the target."
        if not result.formation:
            text += " The state is not entangled."
        elif result.target < 1:
            text += f" Recurrence was tried to {MAX_ROUNDS} rounds."
    elif best.method.name == "nothing":
        return "do nothing: the pairs already reach the target."
    else:
        how = f"restart every {best.length}, keep {_slots(best)}" if best.length else _how(best)
        how = how and f" ({how})"
        most = "the most that is sure" if doubtful else "the most"
        text = f"{best.method.title}{how}: {_rate(best)} pairs for each pair in, {most}."
    if equal:
        text += f" As many: {_titles(equal)}."
    if doubtful:
        text += f" Too close to call, without more --samples: {_titles(doubtful)}."
    return text


def _titles(settings: list[Setting]) -> str:
    return ", ".join(setting.method.title for setting in settings)


def _how(setting: Setting) -> str:
    if setting.length:
        return f"N={setting.length}, keep {len(setting.slots)}"
    if setting.pump_rounds is not None:
        return f"{setting.rounds}-round pump"
    return f"{setting.rounds} round{'s' * (setting.rounds > 1)}" if setting.rounds else ""


def _slots(setting: Setting) -> str:
    runs = [[*run] for _, run in groupby(enumerate(setting.slots), lambda both: both[1] - both[0])]
    spans = (f"{run[0][1]}" + f" to {run[-1][1]}" * (len(run) > 1) for run in runs)
    return f"slot{'s' * (len(setting.slots) > 1)} {', '.join(spans)}"


def _rate(setting: Setting) -> str:
    if setting.rate_error:
        return _estimate(setting.rate, setting.rate_error)
    return _exact(setting.rate)


def _exact(rate: float) -> str:
    return f"{rate:.1e}" if ROUNDING < rate < 1e-3 else f"{rate:.4f}"


def _fidelity(setting: Setting, places: int) -> str:
    """One that misses the target is rounded down, and only a perfect one is rounded to 1."""
    if setting.fidelity is None:
        return "-"
    if setting.standard_error:
        return _estimate(setting.fidelity, setting.standard_error)
    value = setting.fidelity
    if not setting.reaches or 1 - 10**-places < value < 1 - ROUNDING:
        value = math.floor((value + 1e-13) * 10**places) / 10**places
    return f"{value:.{places}f}"


def _estimate(value: float, error: float) -> str:
    places = math.floor(math.log10(9 / error))
    return f"{value:.{places}f}({math.ceil(error * 10**places)})"
