"""A subcommand's ``--help``: its options in groups, and examples at the end."""

from collections import defaultdict
from typing import Any

from typer.core import TyperCommand

EXAMPLES = {
    "concentrate": {
        "concentrate --p 0.8 --pairs 16": "A pure state with Schmidt weights 0.8 and 0.2",
        "concentrate rho.txt --pairs 6": "A measured state: how many pairs, and how good",
        "concentrate rho.txt --pairs 6 --herald type": "The same, if one message is allowed",
    },
    "compare": {
        "compare rho.txt --fidelity 0.97 --longest 7": "The best method for a measured state",
        "compare --p 0.8 --longest 7 --memory-error 0.001": "With memories that dephase",
    },
    "yield": {
        "yield --p 0.8 --pairs 1000": "What 1,000 pairs give",
        "yield --p 0.8 --want 100": "How many inputs 100 EPR pairs need",
        "yield --weights 0.5,0.3,0.2 --pairs 100": "What 100 pairs of qutrits give",
    },
    "circuit": {
        "circuit --pairs 4 -o alice.qasm3": "One party's circuit for four inputs, as OpenQASM 3",
        "circuit --form rolling --pairs 64 --p 0.6": "The cost of handing out pairs during a run",
        "circuit --form on-demand --want 1 --pairs 6": "The cost of reading until a pair is ready",
    },
    "claims": {
        "claims": "Each claim beside its computed value",
        "claims --json": "The same, for a program",
    },
    "extract": {
        "extract capture.bin --auto -o bits.bin": "Find options that fit a capture, and extract",
        "extract rolls.txt --symbols 6 --count 256 --output-format hex": "256 bits from a die",
        "extract log.csv --column adc --low-bits 2 -o bits.bin": "The low bits of one column",
    },
    "check": {
        "check capture.bin": "Test a capture, and print a command that extracts from it",
        "check log.csv --column adc --low-bits 2 --plot look.png": "Test given options, and draw",
    },
}
"""For each subcommand, what to type and what it does. The tests run every one."""


class HelpPage(TyperCommand):
    """Plain text, in the groups that Typer itself shows only in Rich's boxes."""

    # Typer keeps the types of these arguments in a private module.
    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write each option under the title that its ``rich_help_panel`` gives."""
        groups = defaultdict(list)
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                plain = "Arguments" if parameter.param_type_name == "argument" else "Options"
                groups[getattr(parameter, "rich_help_panel", None) or plain].append(record)
        if len(groups.keys() - {"Arguments"}) > 1:
            groups["Other options"] = groups.pop("Options")
        for title, records in groups.items():
            with formatter.section(title):
                formatter.write_dl(records)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        """Write the examples unwrapped, so that each can be pasted."""
        with formatter.section("Examples"):
            for words, purpose in EXAMPLES[str(self.name)].items():
                formatter.write(f"  # {purpose}\n  ebitstream {words}\n")
