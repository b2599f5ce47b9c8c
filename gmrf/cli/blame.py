"""An error of the library's, in terms of what the user typed."""

import re
from argparse import Namespace

_BLAMED = re.compile(r"(no use for|differs in) (?:--)?([a-z_-]+)(: leave it out, or)?")
_FLAGS = {"limits": "limit", "formulas": "formula"}


def as_typed(message: str, arguments: Namespace) -> str:
    """Return a message that is spelt in flags, with each that was not given put down to its source.

    That is an earlier study or a built-in problem, which bring options of their own.
    """
    given = {name for name, value in vars(arguments).items() if value not in (None, False)}
    source = None
    if given & {"source", "like"}:
        source = f"the study of {'--like' if 'like' in given else '--from'}"
    elif "simulator" in given and ":" not in arguments.simulator:
        source = f"the problem {arguments.simulator}"

    def blamed(found: re.Match[str]) -> str:
        name = _FLAGS.get(found[2], found[2]).replace("_", "-")
        if source is None or name.replace("-", "_") in given:
            return f"{found[1]} --{name}{found[3] or ''}"
        way_out = ": add --no-crn, or" if name == "crn" else ":"
        return f"{found[1]} the {found[2].replace('var', 'variables')} of {source}" + (
            way_out if found[3] else ""
        )

    message = _BLAMED.sub(blamed, message)
    design = "--point" if "point" in given else source
    if design is not None and "initial_points" not in given:
        message = re.sub(r"(^|\bin )--initial-points", rf"\1{design}", message)
    return message
