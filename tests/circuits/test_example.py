import runpy
from pathlib import Path

EXAMPLE = Path(__file__).parents[2] / "examples" / "noisy_experiment.py"


def test_noise_lowers_the_fidelity_and_the_picture_is_drawn(tmp_path, capsys):
    main = runpy.run_path(EXAMPLE)["main"]
    main(tmp_path / "noise.png", 4000, {"block": (3, "universal", True)}, (1e-4, 3e-2))
    quiet, loud = (float(line.split()[4]) for line in capsys.readouterr().out.splitlines()[2:])
    assert quiet > 0.99
    assert 0.6 < loud < 0.8
    assert (tmp_path / "noise.png").read_bytes().startswith(b"\x89PNG")
