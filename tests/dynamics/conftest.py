import pytest


class _Here:
    """A worker that is this process: a simulation takes far less time than starting another."""

    def __init__(self, *_):
        pass

    def call(self, function, *args, progress=None):
        return function(*args)

    def close(self):
        pass


@pytest.fixture
def in_process(monkeypatch, tmp_path):
    monkeypatch.setattr("ovua_feeder.runner.warm.borrow", _Here)
    monkeypatch.setattr("ovua_feeder.runner.warm.give_back", _Here.close)
    monkeypatch.chdir(tmp_path)
