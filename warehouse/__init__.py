"""Storage in DuckDB. docs/warehouse.md describes the files; these are the ways in.

    workspace = Workspace.existing(folder)            # workspace.py; `.reports` is the reports' folder
    run = find_run(workspace, "2007Q4-3f")            # history.py; an id, a prefix, or None for the latest
    run.tables["capital"], run.model, run.valuation   # run_file.py; DataFrames as the stages made them
    previous_valuation(workspace, run)                # history.py; a StoredRun, or None
    store_study(workspace, "stress", run, frames)     # study_file.py; then publish(workspace)
    newest_study(workspace, "stress", run.run_id)     # study_file.py; its tables, or None
    publish(workspace)                                # publishing.py; brings warehouse.duckdb up to date

`layercap.tasks.load.record` turns a run's tables back into its `Project` and `Model`.
"""
