"""Everything that is concluded from one log: its summary, the sweep and the verdict."""

import os
from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any

from cy_core.estimator.settings import PRECISIONS
from groundstation.analysis.figures import Summary
from groundstation.analysis.summary import Sink, analyze_log
from groundstation.analysis.sweep import sweep
from groundstation.analysis.verdict import judge
from groundstation.logs.base import Progress


def judge_flight(
    path: str | os.PathLike[str],
    overrides: Mapping[str, Any],
    *,
    start: float | None = None,
    end: float | None = None,
    all_methods: bool = False,
    sweep_rates: Sequence[float] = (),
    sinks: Sequence[Sink] = (),
    progress: Progress = lambda share: None,
) -> Summary:
    """`sinks` get the rows of start..end at the log's own rate. `progress` cancels by raising."""
    passes, passes_begun = 1 + len(PRECISIONS) * len(sweep_rates), count()

    def run(changes: Mapping[str, Any], **how: Any) -> Summary:
        done = next(passes_begun)
        return analyze_log(
            path,
            {**overrides, **changes},
            start=start,
            end=end,
            progress=lambda share: progress((done + share) / passes),
            **how,
        )

    def rerun(precision: str, rate: float | None, sink: Sink) -> Summary:
        return run({"precision": precision}, sinks=[sink], rate_limit=rate)

    summary = run({}, sinks=sinks, all_methods=all_methods)
    if sweep_rates:
        summary["sweep"] = sweep(summary, sweep_rates, rerun)
    summary["verdict"] = judge(summary)
    return summary
