from layercap.flows import progress


def test_a_log_closes_what_it_began_and_is_silent_about_quick_work(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0)
    with progress.console_progress() as show:
        for step in (("Quick", 1, 1), ("Slow", 1, 4), ("Slow", 999, 1000), ("Slow", 4, 4)):
            show(*step)
    assert capsys.readouterr().err.splitlines() == ["Slow: 25% so far", "Slow: 99% so far", "Slow: done"]
