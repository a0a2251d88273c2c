"""``ebitstream claims``: the paper's claims beside freshly computed values."""

import math
from dataclasses import asdict
from typing import Annotated

import typer

from ebitstream.cli.console import CLAIM_FAILED, print_json, print_table


def command(as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False) -> None:
    """Check the paper's claims against freshly computed values.

    The exit status is 1 if any is off. Fidelity is the squared kind, <Phi+|rho|Phi+>.
    """
    from ebitstream.claims import check_claims

    claims = check_claims()
    failed = sum(not claim.holds for claim in claims)
    if as_json:
        rows = [asdict(claim) | {"holds": claim.holds} for claim in claims]
        strict = [{key: _finite(value) for key, value in row.items()} for row in rows]
        print_json({"holds": not failed, "claims": strict})
    else:
        print_table(
            ["Where", "Quantity (p = 0.8 where one is needed)", "Paper", "Computed", "Verdict"],
            (
                [c.source, c.quantity, c.paper, f"{c.computed:.6g}", "holds" if c.holds else "OFF"]
                for c in claims
            ),
            left=2,
        )
        print(f"{len(claims) - failed} of {len(claims)} claims hold.")
    if failed:
        raise typer.Exit(CLAIM_FAILED)


def _finite(value: object) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else value
