"""Small sessions on disk."""

import pytest

from clearing.errors import InputError
from clearing.market.options import KEYS
from clearing.market.read import read_session
from clearing.market.tables import TABLES
from tests.paths import SHARED

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the shared data is not here")

HEADER = "id,zone,period,side,quantity,price"
ORDERS = f"{HEADER}\nS,A,1,sell,100,10\nD,B,2,buy,50,40\n"


def folder_of(path, **files):
    """A folder with these tables; `session` is session.yaml, and a name with a dot is kept as it is."""
    path.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        file = path / (name if "." in name else "session.yaml" if name == "session" else f"{name}.csv")
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def faults_of(path):
    with pytest.raises(InputError) as caught:
        read_session(path)
    return caught.value.args


def assert_same(one, other):
    for name in TABLES:
        assert getattr(one, name).schema == getattr(other, name).schema, name
        assert getattr(one, name).rows() == getattr(other, name).rows(), name
    assert [getattr(one, key) for key in KEYS] == [getattr(other, key) for key in KEYS]
