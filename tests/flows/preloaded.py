"""What the process that `Child` forks from has imported."""

from layercap.flows.on_request import quieten_prefect

quieten_prefect("CRITICAL")

import prefect.flow_engine  # noqa: E402
import prefect.task_engine  # noqa: E402, F401
