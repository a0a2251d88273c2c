import runpy
from pathlib import Path

import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap

EXAMPLE = Path(__file__).parents[3] / "examples" / "noisy_experiment.py"


def test_noise_lowers_the_fidelity_and_the_picture_is_drawn(tmp_path, capsys):
    main = runpy.run_path(EXAMPLE)["main"]
    main(tmp_path / "noise.png", 4000, {"block": (3, "universal", True)}, (1e-4, 3e-2))
    quiet, loud = (float(line.split()[4]) for line in capsys.readouterr().out.splitlines()[2:])
    assert quiet > 0.99
    assert 0.6 < loud < 0.8
    assert (tmp_path / "noise.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_on_a_heavy_hex_model_the_line_is_shorter_and_the_herald_helps(capsys):
    main = runpy.run_path(EXAMPLE.with_name("device_experiment.py"))["main"]
    backend = GenericBackendV2(19, coupling_map=CouplingMap.from_heavy_hex(3), seed=1)
    main(backend, 0.8, 10_000, [("universal", 3)], tries=2)
    rows = capsys.readouterr().out.split("\n")[4:8]
    alone, line, free, on_demand = (row.split("|")[3:-1] for row in rows)
    assert 0.8 < float(on_demand[1]) < 1
    assert 0.88 < float(alone[1]) < 0.905
    assert int(line[0]) < int(free[0])
    assert 0.7 < float(line[1]) < float(line[3]) < 1
