"""The rate and the time left."""

from planning_support import no_workers

import ovua_feeder
from ovua_cli.pace import Pace
from ovua_feeder.common import heartbeat


def test_resumed_rows_do_not_count_towards_the_rate():
    pace = Pace(iter([50.0, 51.0, 60.0, 70.0]).__next__)
    said = [pace.words(done, 3000) for done in (900, 910, 1000, 3000)]
    assert said == [("", ""), ("", ""), ("10.0 a second", "about 3 min left"), ("", "")]


def test_a_time_series_counts_each_step_once(monkeypatch):
    beats = []
    monkeypatch.setattr(heartbeat, "_listener", lambda *beat: beats.append(beat))
    with no_workers():
        ovua_feeder.timeseries("rural", steps=4, strategy="ovua,grid-code")
    counted = [beat for beat in beats if beat[1]]
    assert (counted == sorted(counted), counted[-1]) == (True, (4, 4))
