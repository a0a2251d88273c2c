"""Health checks: does a noise source fit the model that extraction assumes?

Passing proves nothing. Failing is clear evidence: docs/internals/health-proofs.md has the proof.
"""

from ebitstream.health.assessment import Assessment, assess
from ebitstream.health.findings import SourceError
from ebitstream.health.monitor import Monitor

__all__ = ["Assessment", "Monitor", "SourceError", "assess"]
