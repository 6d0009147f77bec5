"""Prefect flows, and the Prefect and Dask runtime they run on.

Prefect reads its settings once, on import, so ours are put in the environment here. The user's own win.
"""

import os

_PREFECT_DEFAULTS = {
    # No analytics, from client, server or UI.
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    # Otherwise the UI calls port 4200, whichever port it was served from.
    "PREFECT_SERVER_UI_API_URL": "/api",
    # Task records reach the database within a second, so the wait for them at exit is short.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "100",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
}

for _name, _value in _PREFECT_DEFAULTS.items():
    os.environ.setdefault(_name, _value)
