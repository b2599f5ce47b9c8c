"""A result in a real Jupyter kernel."""

import os
from pathlib import Path

from jupyter_client.manager import KernelManager

import gmrf

CELL = """
import gmrf
shown = lambda intermediate_result: intermediate_result.nit == 1 and display(intermediate_result)
noisy = lambda x, rng: (x["<b>$a$"] - 4) ** 2 + rng.normal()
result = gmrf.minimize(noisy, {"<b>$a$": (1, 9)}, max_replications=30, callback=shown, rng=1)
result.report("r.html")
result
"""


def test_a_result_shows_its_report_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    path = os.pathsep.join([str(Path(gmrf.__file__).parents[1]), os.environ.get("PYTHONPATH", "")])
    kernel, messages = KernelManager(), []
    kernel.start_kernel(cwd=tmp_path, env={**os.environ, "PYTHONPATH": path})
    client = kernel.client()
    try:
        client.start_channels()
        client.wait_for_ready(timeout=300)
        client.execute_interactive(CELL, output_hook=messages.append, timeout=300)
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
    outputs = [m["content"] for m in messages if m["msg_type"] not in ("status", "execute_input")]
    during, after = (each["data"] for each in outputs)
    assert list(during) == ["text/plain"] and "fun:" in after["text/plain"]
    page = after["text/html"]
    assert page in (tmp_path / "r.html").read_text("utf-8")
    assert "<img" in page and "&lt;b&gt;<span>$</span>a<span>$</span>" in page
