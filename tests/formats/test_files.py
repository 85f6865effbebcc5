import os

import pytest

import bifkit as bk
from bifkit.files import write_atomically


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_atomically(tmp_path / "pipe", b"rows")
        assert reader.read() == b"rows"
    assert (tmp_path / "pipe").is_fifo()


def test_a_path_that_cannot_be_written_is_named(tmp_path):
    for path, cause in [(tmp_path / ("a" * 300), "too long"), (None, "path of a file")]:
        with pytest.raises(bk.InputError, match=cause):
            write_atomically(path, b"")
    assert not list(tmp_path.iterdir())
