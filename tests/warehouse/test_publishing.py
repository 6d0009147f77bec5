import shutil
from pathlib import Path

import pytest

from layercap.schemas.errors import InputError
from layercap.warehouse import publishing
from layercap.warehouse.history import find_run, previous_valuation
from layercap.warehouse.publishing import publish
from layercap.warehouse.study_file import newest_study, store_study
from tests.warehouse.records import alter, analyst, copy_run, median_of, rows, store_run, warning

LOSSES = "SELECT list(loss ORDER BY loss) FROM distribution"


def losses(workspace):
    return rows(workspace.warehouse, LOSSES)[0][0]


def overwrite(path, content):
    path.chmod(0o644)
    path.write_bytes(content)


def test_latest_is_each_models_newest_valuation_and_passes_over_what_ifs_and_failures(workspace):
    store_run(workspace, "2007Q4", 1)
    store_run(workspace, "2007Q4", 2)
    other = store_run(workspace, "2003Q1", 3, model="Other")
    store_run(workspace, "2006Q4", 4)
    store_run(workspace, "2008Q1", 5, what_if=True)
    store_run(workspace, "2008Q2", 6, fails=True)
    publish(workspace)
    assert rows(workspace.warehouse, "SELECT loss FROM latest_distribution ORDER BY 1") == [(2,), (3,)]
    assert losses(workspace) == [1, 2, 3, 4, 5]
    assert rows(workspace.warehouse, "SELECT error FROM runs WHERE status = 'failed'") == [("It broke.",)]
    assert find_run(workspace).run_id == other.run_id


def test_the_previous_valuation_is_the_models_own_last_real_one(workspace):
    first = store_run(workspace, "2006Q4")
    store_run(workspace, "2007Q1")
    corrected = store_run(workspace, "2007Q1")
    store_run(workspace, "2007Q2", what_if=True)
    store_run(workspace, "2007Q2", fails=True)
    store_run(workspace, "2007Q3", model="Other")
    store_run(workspace, "2008Q1")
    assert previous_valuation(workspace, store_run(workspace, "2007Q4")).run_id == corrected.run_id
    assert previous_valuation(workspace, first) is None


def test_a_run_is_found_by_a_unique_prefix_and_by_nothing_less(workspace):
    run = store_run(workspace, "2006Q4")
    store_run(workspace, "2007Q4", fails=True)
    assert find_run(workspace, "2006q4").run_id == run.run_id
    for name, cause in {"200": "fits 2 runs", "../x": "no run", "": "no run", "2007": "--resume"}.items():
        with pytest.raises(InputError, match=cause):
            find_run(workspace, name)


def test_studies_are_published_with_their_ids_and_latest_shows_the_newest_stress(workspace):
    earlier, run = copy_run(workspace, "2006Q4"), copy_run(workspace)
    before = run.path.read_bytes()
    store_study(workspace, "stress", run, warning("old"))
    newest = store_study(workspace, "stress", run, warning("new"))
    store_study(workspace, "compare", run, warning("compared"), earlier)
    publish(workspace)
    latest = rows(workspace.warehouse, "SELECT message, study_id FROM latest_warnings ORDER BY 1")
    assert latest == [("new", newest), ("own", None)]
    assert rows(workspace.warehouse, "SELECT from_run_id FROM studies WHERE kind = 'compare'") == [
        (earlier.run_id,)
    ]
    assert list(newest_study(workspace, "stress", run.run_id).tables["warnings"]["message"]) == ["new"]
    assert newest_study(workspace, "stress", earlier.run_id) is None
    assert run.path.read_bytes() == before
    with pytest.raises(ValueError, match="cannot hold distribution"):
        store_study(workspace, "stress", run, median_of(1))


def test_only_new_files_are_read_and_a_removed_run_leaves_the_warehouse(workspace, monkeypatch):
    gone = copy_run(workspace, loss=1)
    copy_run(workspace, loss=2)
    first = publish(workspace)
    assert publish(workspace) == first
    read, original = [], publishing._read
    monkeypatch.setattr(publishing, "_read", lambda *given: read.append(given) or original(*given))
    for loss in (3, 4):
        copy_run(workspace, loss=loss)
        publish(workspace)
    gone.path.unlink()
    publish(workspace)
    assert (losses(workspace), len(read)) == ([2, 3, 4], 2)
    assert len(list(workspace.snapshots.glob("*.duckdb"))) == 2


@pytest.mark.parametrize("writes", [False, True])
def test_an_analyst_in_the_warehouse_blocks_nothing_and_changes_nothing(workspace, writes):
    copy_run(workspace, loss=1)
    with analyst(publish(workspace).path, writes) as ask:
        if writes:
            ask("DELETE FROM distribution")
        seen = ask(LOSSES)
        for loss in (2, 3):
            copy_run(workspace, loss=loss)
            publish(workspace)
        assert losses(workspace) == [1, 2, 3]
        assert ask(LOSSES) == seen
    assert losses(workspace) == [1, 2, 3]


@pytest.mark.parametrize("writes", [False, True])
def test_an_analyst_in_a_runs_file_blocks_nothing(workspace, cli, writes):
    held = copy_run(workspace, "2006Q4", loss=1)
    with analyst(held.path, writes) as ask:
        if writes:
            ask("DELETE FROM distribution")
        later = copy_run(workspace, loss=2)
        assert (publish(workspace).notices, losses(workspace)) == ((), [1, 2])
        assert list(previous_valuation(workspace, later).tables["distribution"]["loss"]) == [1]
        query = ("sql", "SELECT sum(loss) FROM scenarios", "--run", "2006", "--format", "csv")
        assert cli(*query, "--workspace", workspace.root).out.split()[-1] == "10.0"


DAMAGE = {
    "link deleted": lambda w: w.warehouse.unlink(),
    "link replaced": lambda w: (w.warehouse.unlink(), w.warehouse.write_bytes(b"junk")),
    "snapshots deleted": lambda w: shutil.rmtree(w.snapshots),
    "cut short": lambda w: overwrite(w.warehouse, w.warehouse.read_bytes()[:20_000]),
    "edited": lambda w: alter(w.warehouse, "UPDATE distribution SET loss = 9"),
    "record damaged": lambda w: (w.snapshots / "contents.json").write_text("[1"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_deleted_or_damaged_warehouse_is_rebuilt_by_the_next_command(workspace, cli, damage):
    copy_run(workspace, loss=1)
    publish(workspace)
    DAMAGE[damage](workspace)
    assert cli("runs", "--workspace", workspace.root).code == 0
    assert losses(workspace) == [1]


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:13_000] + b"x" * (len(b) - 13_000)],
    ids=["emptied", "cut short", "overwritten"],
)
def test_a_damaged_run_file_is_named_and_does_not_stop_the_rest(workspace, cli, damage):
    broken = copy_run(workspace, "2006Q4", loss=1)
    sound = copy_run(workspace, loss=2)
    publish(workspace)
    overwrite(broken.path, damage(broken.path.read_bytes()))
    for _ in range(2):
        listed = cli("runs", "--workspace", workspace.root)
        assert listed.code == 0
        assert f"{broken.path}: the file is damaged" in listed.err
    assert losses(workspace) == [2]
    assert previous_valuation(workspace, sound) is None


def test_a_copy_of_a_run_file_is_not_counted_twice(workspace):
    run = copy_run(workspace)
    shutil.copyfile(run.path, workspace.runs / "backup.duckdb")
    assert "is a copy" in publish(workspace).notices[0]
    assert losses(workspace) == [1]


def test_a_file_from_a_newer_release_is_refused_untouched(workspace, cli):
    newer = copy_run(workspace, "2006Q4", loss=1)
    copy_run(workspace, loss=2)
    alter(newer.path, "UPDATE runs SET format_version = 2, layercap_version = '9.0'")
    before = newer.path.read_bytes(), newer.path.stat().st_mtime_ns
    assert "format 2, from Layercap 9.0" in publish(workspace).notices[0]
    assert losses(workspace) == [2]
    for command in (
        ["replay"],
        ["run", "--resume"],
        ["scenarios", "drop"],
        ["sql", "FROM scenarios", "--run"],
    ):
        refused = cli(*command, newer.run_id, "--workspace", workspace.root)
        assert (refused.code, "Upgrade Layercap" in refused.err) == (2, True)
    assert (newer.path.read_bytes(), newer.path.stat().st_mtime_ns) == before


def test_a_file_with_other_tables_and_columns_than_this_release_still_publishes(workspace):
    run = copy_run(workspace)
    alter(run.path, "ALTER TABLE runs DROP seed; ALTER TABLE distribution ADD extra INT; DROP TABLE warnings")
    assert publish(workspace).notices == ()
    assert rows(workspace.warehouse, "SELECT seed, loss FROM runs JOIN distribution USING (run_id)") == [
        (None, 1)
    ]
    tables = find_run(workspace).tables
    assert tables["runs"]["seed"].isna().all()
    assert tables["warnings"].empty


def refuse(*_):
    raise PermissionError("The system does not allow it.")


def test_without_symlinks_the_warehouse_is_a_copy_that_takes_no_old_log(workspace, monkeypatch):
    monkeypatch.setattr(Path, "symlink_to", refuse)
    copy_run(workspace, loss=1)
    with analyst(publish(workspace).path, writes=True) as ask:
        ask("DELETE FROM distribution")
    copy_run(workspace, loss=2)
    assert publish(workspace).path == workspace.warehouse
    assert not workspace.warehouse.is_symlink()
    assert losses(workspace) == [1, 2]


def test_if_the_open_warehouse_cannot_be_replaced_the_fresh_copy_is_named(workspace, monkeypatch):
    monkeypatch.setattr(Path, "symlink_to", refuse)
    copy_run(workspace, loss=1)
    with analyst(publish(workspace).path), monkeypatch.context() as windows:
        replace = Path.replace
        windows.setattr(Path, "replace", lambda a, b: refuse() if b == workspace.warehouse else replace(a, b))
        copy_run(workspace, loss=2)
        fresh = publish(workspace)
        assert f"The fresh copy is {fresh.path}" in fresh.notices[0]
        assert (rows(fresh.path, LOSSES), losses(workspace)) == ([([1, 2],)], [1])
    assert (publish(workspace).notices, losses(workspace)) == ((), [1, 2])
