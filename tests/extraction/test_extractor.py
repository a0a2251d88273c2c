"""What callers can pass, and what a stream promises between calls."""

import base64
import copy
import os
import pickle
import subprocess
import sys
from collections import deque
from itertools import count, islice

import numpy as np
import pytest
from extraction_reference import ballot, biased, ending_in_bin
from hypothesis import given
from hypothesis import strategies as st
from qiskit.primitives import BitArray

import ebitstream as eb
from ebitstream import rule
from ebitstream.extraction import OnDemand
from ebitstream.lattice import PASCAL, START, YOUNG

BITS = biased(0.3, 700)
OUTPUT = rule.run(BITS)[1]
MODELS = [{}, {"lattice": "young"}, {"order": 2, "channels": 3}, {"symbols": 300}]


@pytest.mark.parametrize(
    "convert",
    [
        *(
            lambda a, kind=kind: a.astype(kind)
            for kind in ["?", "i1", "u2", ">i4", "u8", "f4", "O"]
        ),
        np.ndarray.tolist,
        np.ndarray.tobytes,
        lambda a: bytearray(a.tobytes()),
        lambda a: np.frombuffer(a.tobytes(), np.uint8),
        lambda a: np.repeat(a, 3)[::3],
        lambda a: a[::-1].copy()[::-1],
        lambda a: a[:, None],
        lambda a: "".join(map(str, a)),
        lambda a: [str(bit) for bit in a],
        lambda a: [bool(bit) for bit in a],
        tuple,
        deque,
        iter,
    ],
)
def test_any_container_of_bits(convert):
    output = eb.extract(convert(BITS))
    assert output.dtype == np.uint8
    assert output.tolist() == OUTPUT


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("kind", [np.uint8, np.uint16, np.int64])
def test_the_callers_array_is_left_alone(model, kind):
    samples = np.repeat([0, 1], 500).astype(kind)
    eb.extract(samples, **model)
    assert np.array_equal(samples, np.repeat([0, 1], 500))


@pytest.mark.parametrize("bad", [2, -1, 256, 257, 2**70, 0.5, np.nan, np.inf, None, "x", 1j])
@pytest.mark.parametrize("position", [3, 500])
def test_other_values_are_refused_by_position(bad, position):
    stream = eb.Extractor()
    first = stream.feed(BITS[:10])
    with pytest.raises(eb.InputError, match=f"position {10 + position} "):
        stream.feed([0] * position + [bad, 1])
    assert [*first, *stream.feed(BITS[10:])] == OUTPUT


@pytest.mark.parametrize(
    ("chunk", "message"),
    [
        ({"01": 5, "10": 7}, "order of the shots is gone"),
        ({0, 1}, "order"),
        (np.zeros((2, 2, 2), int), "shape"),
        ([[0, 1], [1]], "differ in length"),
        (["01", "1"], "position 1"),
        (["0x1", "0x0"], "position 0"),
        ("0120", "position 2"),
        ("01 0", "position 2"),
        (np.ma.array([0, 1, 1], mask=[0, 0, 1]), "position 2 is masked"),
        (None, "position 0"),
        ([[0, 1, 1, 0]], "single shot"),
        (["0110"], "single shot"),
    ],
)
def test_other_containers_are_refused(chunk, message):
    with pytest.raises(eb.InputError, match=message):
        eb.extract(chunk)


@pytest.mark.parametrize(
    ("chunk", "symbols"),
    [
        (["259", "260"], 1024),
        (["7", "12"], 20),
        ("259260", 1024),
        (["01", "10"], 4),
        (BitArray.from_samples(["01", "10"]), 4),
    ],
)
def test_text_that_could_be_one_symbol_or_several_is_refused(chunk, symbols):
    with pytest.raises(eb.InputError, match="one sample or several"):
        eb.extract(chunk, symbols)


def test_empty_input():
    for empty in ([], b"", "", np.zeros((0, 3), int)):
        assert eb.extract(empty).tolist() == []


def test_shots_bring_their_own_channels():
    table = (np.random.default_rng(0).random((300, 11)) < np.linspace(0.1, 0.8, 11)).astype(int)
    strings = ["".join(map(str, row)) for row in table]
    expected = eb.extract(table.ravel(), channels=11)
    assert not np.array_equal(expected, eb.extract(table.ravel()))
    spaced = [f"{string[:4]} {string[4:]}" for string in strings]
    bit_array = BitArray.from_samples(strings, 11)
    for shots in (table, np.asfortranarray(table), strings, np.array(strings), spaced, bit_array):
        assert np.array_equal(eb.extract(shots), expected)
        assert np.array_equal(eb.extract(shots, channels=11), expected)
    with pytest.raises(eb.InputError, match="channels=11"):
        eb.extract(table, channels=4)
    stream = eb.Extractor(channels=11)
    stream.feed([0])
    with pytest.raises(eb.InputError, match="middle of a shot"):
        stream.feed(table)
    with pytest.raises(eb.InputError, match="plain binary"):
        _ = stream.node


@pytest.mark.parametrize("lattice", [PASCAL, YOUNG])
def test_each_bit_is_released_by_the_call_that_determines_it(lattice):
    stream, node = eb.Extractor(lattice=lattice), START
    for bit in [*ballot(BITS[:300]).tolist(), *[0] * 300, *[1] * 200]:
        node, output = rule.step(node, bit, lattice)
        assert stream.feed([bit]).tolist() == output
        assert stream.node == node


def test_a_path_off_youngs_lattice_is_refused_whole():
    stream = eb.Extractor(lattice="young")
    stream.feed([0, 0, 1])
    with pytest.raises(eb.InputError, match="position 100,004"):
        stream.feed([0] * 50_000 + [1] * 50_002)
    assert stream.node == (3, 1, 1)


@pytest.mark.parametrize("model", [{}, {"order": 1}, {"channels": 3}])
@given(st.lists(st.binary(max_size=90), max_size=5), st.sampled_from(["big", "little"]))
def test_packed_and_unpacked_agree(model, chunks, bitorder):
    stream = eb.Extractor(**model)
    whole = b"".join(stream.feed_packed(chunk, bitorder=bitorder).tobytes() for chunk in chunks)
    bits = np.unpackbits(np.frombuffer(b"".join(chunks), np.uint8), bitorder=bitorder)
    expected = eb.extract(bits, **model).tolist()
    assert (stream.samples_read, stream.bits_written) == (len(bits), len(expected))
    assert len(whole) == len(expected) // 8
    assert [*np.unpackbits(np.frombuffer(whole, np.uint8)), *stream.flush()] == expected


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))]
)
@pytest.mark.parametrize("cut", [0, 41, 3000])
def test_a_copy_goes_on_alone(model, clone, cut):
    bits = ballot(biased(0.3, 5000))
    stream = eb.Extractor(**model)
    first = stream.feed(bits[:cut])
    for twin in (clone(stream), clone(stream), stream):
        assert [*first, *twin.feed(bits[cut:])] == eb.extract(bits, **model).tolist()


FIRST_FORMAT = """
gASV5gEAAAAAAABdlCiMH2ViaXRzdHJlYW0uZXh0cmFjdGlvbi5leHRyYWN0b3KUjAlFeHRyYWN0b3KUk5QpgZR9lCiMB3Zl
cnNpb26USwGMBW1vZGVslEsCSwBLAYeUjAdsYXR0aWNllIwGcGFzY2FslIwHdGhyZWFkc5ROjARyZWFklE1AAYwHd3JpdHRl
bpRNOAGMBXdhbGtzlH2UKIwFdGFibGWUQzhAAQAAAAAAAJ4AAAAAAAAAOwEAAAAAAAD6JPOo3EH2P6IDAAAAAAAAxSt5AUig
swkEAAAAAAAAAJSMBHRhcGWUQwMBAAGUdYwGcm91dGVylE51YmgDKYGUfZQoaAZLAWgHSwJLAUsBh5RoCWgKaAtOaAxLSGgN
SzhoDn2UKGgQQ3AqAAAAAAAAABQAAAAAAAAAJgAAAAAAAAAAAJ9wF+j9P2MAAAAAAAAAn3AX6B0AAAACAAAAAAAAABwAAAAA
AAAACAAAAAAAAAAVAAAAAAAAAAAAAICEtvc/TgAAAAAAAAAJbS8AAAAAAAAAAAAAAAAAlGgSQwMBAQGUdWgUfZQojAVpbmRl
eJRDEAAAAAABAAAAAQAAAAIAAACUjARoZWxklEMIAAAAAAIAAACUjAdjb250ZXh0lEMIAAAAAAEAAACUdXViZS4=
"""
SECOND_FORMAT = """
gASVUwIAAAAAAABdlCiMH2ViaXRzdHJlYW0uZXh0cmFjdGlvbi5leHRyYWN0b3KUjAlFeHRyYWN0b3KUk5QpgZR9lCiMB3Zl
cnNpb26USwKMBW1vZGVslChLAksASwFOdJSMB2xhdHRpY2WUjAZwYXNjYWyUjAd0aHJlYWRzlE6MBHJlYWSUTUABjAd3cml0
dGVulE04AYwFd2Fsa3OUfZQojAV0YWJsZZRDOEABAAAAAAAAngAAAAAAAAA7AQAAAAAAAPok86jcQfY/ogMAAAAAAADFK3kB
SKCzCQQAAAAAAAAAlIwEdGFwZZRDAwEAAZR1jAZmb3Jlc3SUTnViaAMpgZR9lChoBksCaAcoSwJLAUsCSxR0lGgJaApoC05o
DEtIaA1LKGgOfZQoaBBDOAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAPA/AAAAAAAAAAABAAAAAAAAAAAAAAAAAAAA
lGgSQwEBlHVoFH2UKGgOQ7AHAAAAAAAAAAIAAAAAAAAABAAAAAAAAAAAAAAAAAD1PwAAAAAAAAAABAAAAAcAAAAAAAAAAwAA
AAAAAAAFAAAAAAAAAAAAAAAAgPE/AAAAAAAAAAABAAAABwAAAAAAAAAEAAAAAAAAAAUAAAAAAAAAAAAAAACA8T8AAAAAAAAA
AAIAAAAHAAAAAAAAAAUAAAAAAAAABAAAAAAAAAAAAAAAAAD1PwAAAAAAAAAAAwAAAJSMBGhlbGSUQxAEAAAAAwAAAAcAAAAJ
AAAAlIwHY29udGV4dJRDCAEAAAABAAAAlHV1YmUu
"""


@pytest.mark.parametrize(
    ("stored", "model"), [(FIRST_FORMAT, (2, 1)), (SECOND_FORMAT, (2, 1, 2, 20))], ids=["1", "2"]
)
def test_pickles_of_each_format_open(stored, model):
    """These read the first 40 and 9 bytes below, and still hold the bits of a last part byte."""
    data = bytes(i * i * 37 % 251 for i in range(99))
    streams = pickle.loads(base64.b64decode(stored))
    for stream, options, read in zip(streams, [(), model], [40, 9], strict=True):
        fresh = eb.Extractor(*options)
        fresh.feed_packed(data[:read])
        assert np.array_equal(stream.feed_packed(data[read:]), fresh.feed_packed(data[read:]))
        assert stream.bits_written == fresh.bits_written


def test_an_interrupted_stream_gives_no_more_bits(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    stream = eb.Extractor()
    with monkeypatch.context() as patch:
        patch.setattr("ebitstream.extraction.kernel.exact.fallback.deep_steps", interrupt)
        with pytest.raises(KeyboardInterrupt):
            stream.feed(np.repeat([0, 1], 1500))
    for use in (lambda: stream.feed([0]), stream.flush, lambda: copy.copy(stream)):
        with pytest.raises(eb.InputError, match="interrupted"):
            use()


def test_a_pickle_holds_only_what_occurred():
    stream = eb.Extractor(symbols=4096, order=1)
    stream.feed([7, 4000] * 50)
    assert len(pickle.dumps(stream)) < 5000


@pytest.mark.parametrize("lattice", [PASCAL, YOUNG])
@pytest.mark.parametrize(
    "bits",
    [
        np.zeros(0, int),
        BITS[:40],
        biased(0.5, 20_000),
        biased(0.001, 100_000),
        np.ones(900, int),
        np.repeat([0, 1, 0], 1500),
    ],
    ids=len,
)
def test_restore_inverts_extract(lattice, bits):
    bits = ballot(bits) if lattice.young else bits
    stream = eb.Extractor(lattice=lattice)
    assert np.array_equal(eb.restore(stream.feed(bits), stream.node, lattice=lattice), bits)


@pytest.mark.parametrize("rank", [0, 3, 300, -1])
def test_restore_is_the_rules_inverse(rank):
    bits = ending_in_bin(1500, 600, rank)
    node, output = rule.run(bits)
    assert node.length == PASCAL.bins(1500, 600)[-1 - rank]
    assert rule.unrun(node, output) == bits.tolist()


@pytest.mark.parametrize(
    ("bits", "node", "message"),
    [
        ([1], (4, 2, 2), "L is 2"),
        ([], (4, 2, 0), "no stream ends"),
        ([1] * 9, (4, 2, 9), "no stream ends"),
        ([1], (4, 5, 1), "T must be"),
        ([1], (10**12, 2, 1), "N must be"),
        ([1], 7, "node must be"),
        ([3], (4, 2, 1), "position 0"),
    ],
)
def test_restore_refuses_what_no_stream_gave(bits, node, message):
    with pytest.raises(eb.InputError, match=message):
        eb.restore(bits, node)


@pytest.mark.parametrize("model", MODELS)
def test_on_demand_reads_no_more_than_it_needs(model):
    samples = [*[0] * 900, *[1] * 300, *ballot(biased(0.4, 4000)).tolist()]
    stream = eb.Extractor(**model)
    releases = [(read, bit) for read, s in enumerate(samples, 1) for bit in stream.feed([s])]
    for wanted in [1] * 40, [0, 3, 250, 1, 700], [1500]:
        source = iter(samples)
        reader, taken = OnDemand(source, **model), 0
        for size in wanted:
            assert reader.read(size).tolist() == [bit for _, bit in releases[taken : taken + size]]
            taken += size
            assert reader.samples_read == (releases[taken - 1][0] if taken else 0)
        assert len(list(source)) == len(samples) - reader.samples_read


def test_on_demand_pauses_in_a_carry_and_ends_with_its_source():
    reader = OnDemand([0, 1, 1, 0])
    assert reader.read(5).tolist() == [1, 0]
    reader = OnDemand([0, 0, 1, 0, 1])
    assert rule.run([0, 0, 1, 0]) == ((4, 1, 2), reader.read(1).tolist() + reader.read(1).tolist())
    assert reader.samples_read == 4
    endless = OnDemand(f"{i * i % 7:03b}" for i in count())
    expected = eb.extract([f"{i * i % 7:03b}" for i in range(99)])
    assert list(islice(endless, 50)) == expected[:50].tolist()


def test_it_compiles_where_no_cache_can_be_written():
    """No cache locator applies, as for a read-only install and home. The compile is announced."""
    code = (
        "import ebitstream as eb, ebitstream.support.notice as n;"
        "n.on_compile(lambda: print('compiling')); print(eb.extract([0, 1, 1, 0]))"
    )
    environment = os.environ | {"NUMBA_CACHE_LOCATOR_CLASSES": "ZipCacheLocator"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert printed == "compiling\n[1 0]\n"


def test_heavy_libraries_load_only_when_needed():
    code = (
        "import sys, ebitstream as eb, ebitstream.cli.main; assert 'numpy' not in sys.modules;"
        "eb.extract, eb.concentrate([0.6, 0, 0, 0.8], 4), eb.expected_yield(0.8, 9);"
        "print(*{'numba', 'qiskit', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "\n"
