"""What the linear algebra runs on."""

from pathlib import Path

from gmrf.linalg import _cholmod, _panels, threads


def describe() -> dict[str, str]:
    """Return CHOLMOD's version, each BLAS that is loaded, the threads and the instruction set."""
    facts = {"CHOLMOD": ".".join(map(str, _cholmod.version()))}
    for library in threads.libraries():
        details = library.info()
        path = Path(details["filepath"])
        parts = [details["internal_api"], details["version"], details.get("architecture")]
        name = " ".join(filter(None, parts))
        facts[f"BLAS ({path.parent.name})"] = f"{name}, {details['num_threads']} threads, {path}"
    facts["BLAS of CHOLMOD"] = _cholmod.blas_file() or "linked statically"
    facts["threads"] = str(threads.allowed())
    facts["vector instructions"] = _panels.INSTRUCTIONS
    return facts
