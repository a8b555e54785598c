from types import SimpleNamespace

from gictorch.io import progress


def test_a_log_has_the_speed_and_the_time_left_from_the_first_step_on(capsys, monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(progress, "time", clock)
    with progress.progress_display({"refining": (2_000_000, 100)}) as show:
        clock.now += 60
        show("refining", 0, 0)
        for done in range(101, 401):
            clock.now += 0.25
            show("refining", done, 400)
        show("other", 1, 3)
        show("other", 2, 3)
    lines = capsys.readouterr().err.splitlines()
    assert lines[0] == "refining: 101/400, 8.00 megapixels a second, 0:01:15 left"
    assert [int(line[10:13]) for line in lines[1:-2]] == [105, 113, 129, 161, 225, 305, 385]
    assert lines[-2:] == ["refining: 400/400, 8.00 megapixels a second", "other: 1/3"]
