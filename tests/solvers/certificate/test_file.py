"""The reader, given files that are broken by accident or on purpose."""

import io
import zipfile
from contextlib import suppress

import numpy as np
import pytest

from solvers import CertificateError, Linear, minimize_var, verify_certificate
from tests.solvers.certificate.test_forged import by_hand


@pytest.fixture
def genuine(tmp_path):
    returns, path = np.random.default_rng(0).normal(size=(12, 3)), tmp_path / "proof.npz"
    minimize_var(
        returns, 0.2, min_return=-1, upper=0.6, linear=Linear([0, 1, 1], 0.5), certificate=path
    )
    return path


def rewrite(path, compression=zipfile.ZIP_STORED, **contents):
    with zipfile.ZipFile(path) as archive:
        entries = {name: archive.read(name) for name in archive.namelist()}
    entries |= {f"{name}.npy": content for name, content in contents.items()}
    with zipfile.ZipFile(forged := path.with_name("forged.npz"), "w", compression) as archive:
        for name, content in entries.items():
            if content is not None:
                archive.writestr(name, content if isinstance(content, bytes) else as_npy(content))
    return forged


def as_npy(values):
    np.save(stream := io.BytesIO(), values)
    return stream.getvalue()


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


def huge_header():
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**7, 10**7)}
    np.lib.format.write_array_header_1_0(stream := io.BytesIO(), header)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("contents", "reason"),
    [
        ({"table_0": np.array([[Trap()]])}, "table_0 has the wrong type"),
        ({"table_0": huge_header()}, "size that its header states"),
        ({"table_0": np.full((12, 3), np.nan)}, "table_0 must lie"),
        ({"table_0": np.zeros(36)}, "must have 2 axes"),
        ({"lower": np.zeros(4)}, "lower has the wrong length"),
        ({"asset_names": np.full(3, 2**31, "u4").view("U1")}, "not text"),
        ({"bound": np.nan}, "bound must lie"),
        ({"measure_alphas": [0.95, 0]}, "alphas must lie"),
        ({"proof": "faith"}, "no known kind"),
        ({"measure_floors": np.zeros(2)}, "objective cannot have a floor"),
        ({"measure_signs": [0, 1]}, "1 or -1"),
        ({"measure_values": np.zeros(1)}, "measure_values has the wrong length"),
        ({"relative_to_1": np.zeros(12)}, "no part of the format"),
        ({"table_00": np.zeros((12, 3))}, "no part of the format"),
        ({"table_0": None}, "table 0 is missing"),
        ({"tree": None}, "tree is missing"),
        ({"tree": b""}, "cannot be read"),
        ({"format": 99, "tree": None}, "has format 99"),
        ({"note": np.zeros(1)}, "no part of the format"),
    ],
)
def test_what_is_malformed_is_named(genuine, contents, reason):
    with pytest.raises(CertificateError, match=reason):
        verify_certificate(rewrite(genuine, **contents))


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"returns": np.full((4, 1), np.nan)}, "returns must lie"),
        ({"alpha": 0.95}, "alpha must lie"),
        ({"max_var": np.ones(1), "min_return": np.ones(1)}, "both set"),
    ],
)
def test_an_earlier_format_is_checked_by_its_own_names(changes, reason, tmp_path):
    np.savez(path := tmp_path / "c.npz", **by_hand([0], [(1, [1])], **changes))
    with pytest.raises(CertificateError, match=reason):
        verify_certificate(path)


def test_the_size_is_limited_before_anything_is_unpacked(genuine):
    assert verify_certificate(rewrite(genuine, zipfile.ZIP_DEFLATED)) == verify_certificate(genuine)
    bomb = rewrite(genuine, zipfile.ZIP_DEFLATED, members=np.zeros(10**7, np.uint8))
    with pytest.raises(CertificateError, match=r"above the limit of 0\.001 GB"):
        verify_certificate(bomb, max_gigabytes=0.001)
    with pytest.raises(CertificateError, match="stored or deflated"):
        verify_certificate(rewrite(genuine, zipfile.ZIP_BZIP2))
    with pytest.raises(CertificateError, match="No such file"):
        verify_certificate(genuine.with_name("absent.npz"))


def mangled(content, random):
    content = bytearray(content)
    for _ in range(random.integers(1, 4)):
        at, count = random.integers(len(content) + 1), random.choice([1, 1, 1, 4, 40])
        content[at : at + count] = random.bytes(random.choice([count, count, count, 0]))
    return bytes(content)


@pytest.mark.parametrize("seed", range(3))
def test_damage_to_the_archive_is_refused_or_changes_nothing(genuine, seed):
    random, claim, content = (
        np.random.default_rng(seed),
        verify_certificate(genuine),
        genuine.read_bytes(),
    )
    for _ in range(300):
        genuine.write_bytes(mangled(content, random))
        with suppress(CertificateError):
            assert verify_certificate(genuine) == claim


def odd_array(values, random):
    kinds = ["u1", "i1", ">u2", "u8", "i8", "f2", ">f4", "g", "c16", "?", "U1", "S3", "M8[s]"]
    extremes = [0, -1, 2**16, 2**63 - 1, 5e-324, 1e300, -1e300, np.inf, np.nan]
    with np.errstate(all="ignore"), suppress(ValueError, TypeError):
        match random.integers(4):
            case 0:
                return values.astype(random.choice(kinds))
            case 1:
                return np.resize(values, random.integers(0, 5, random.integers(3)))
            case 2:
                chosen = random.random(values.shape) < 0.5
                return np.where(chosen, random.choice(extremes), values).astype(values.dtype)
    return mangled(as_npy(values), random)


@pytest.mark.parametrize("seed", range(3))
def test_no_array_however_odd_ends_in_anything_but_a_verdict(genuine, seed):
    random, arrays, verdicts = np.random.default_rng(seed), dict(np.load(genuine)), set()
    for _ in range(400):
        names = random.choice(list(arrays), random.integers(1, 3))
        forged = rewrite(genuine, **{name: odd_array(arrays[name], random) for name in names})
        try:
            verdicts.add(str(verify_certificate(forged))[:5])
        except CertificateError as error:
            verdicts.add(str(error))
    assert "Data:" in verdicts and len(verdicts) > 40
