"""FLINT has one working precision for the whole process."""

import sys
from concurrent.futures import ThreadPoolExecutor, wait

from flint import ctx

from ebitstream.analysis import yield_distribution
from ebitstream.lattice import PASCAL
from ebitstream.support.precision import working_precision
from ebitstream.support.sizes import leading


def figures(_):
    return (
        yield_distribution(0.5 - 1e-9, 4).purity,
        leading(PASCAL, 10**12, 10**11),
    )


def test_threads_disturb_neither_each_other_nor_the_callers_precision():
    expected, precision, interval = figures(0), ctx.prec, sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert set(pool.map(figures, range(1000))) == {expected}
    finally:
        sys.setswitchinterval(interval)
    assert ctx.prec == precision


def test_extraction_waits_for_whoever_has_set_the_precision():
    with ThreadPoolExecutor(1) as pool:
        with working_precision(7):
            waiting = pool.submit(leading, PASCAL, 10, 3)
            assert leading(PASCAL, 10, 5) == (252 / 128, 7)  # The holder itself need not wait.
            assert wait([waiting], 0.05).not_done
            assert ctx.prec == 7
        assert waiting.result() == (120 / 64, 6)
