import pytest


@pytest.fixture(params=[256, 512])
def register_bits(request, monkeypatch):
    """Builds the loops for each width of vector in turn. LLVM fits any width to any CPU."""
    monkeypatch.setattr("ebitstream.extraction.kernel.vector.register_bits", lambda: request.param)


@pytest.fixture
def miniature(monkeypatch):
    """Sizes at which a short stream takes every route of a long one."""
    models = "ebitstream.extraction.kernel.models."
    monkeypatch.setattr("ebitstream.extraction.kernel.engine.STRETCH", 1024)
    monkeypatch.setattr(models + "forest.STEPS", 800)
    monkeypatch.setattr(models + "forest.QUEUES", 90)
    monkeypatch.setattr(models + "lanes.MIN_CUT", 2)
    monkeypatch.setattr(models + "masks.MASKS_FROM", 0)
    monkeypatch.setattr(models + "doubts.PATIENCE", 2)
