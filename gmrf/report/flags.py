"""The library's messages, with its options spelt as the command line's flags."""

import re

# The library's messages name its options as Python does. Quoted text is the user's, and stays.
_OPTIONS = re.compile(
    r"""(?P<flag>method|on_error|prior)=["'](?P<value>[\w-]+)["']"""
    r"""|(?<!\w)'[^'\n]*'"""
    r"|(?<![\w/.-])(?P<name>vectorized=True|max_(?:replications|iterations|seconds)|initial_points"
    r"|search_set_size|screening_size|low_fidelity|(?:(?<=give )|(?<=smaller )|^)delta"
    r"|(?<=differs in )(?:rng|maximize|method|constraint|crn|guess|objective|confidence)"
    r"|(?<=no use for )(?:crn|more|asynchronous|objective)"
    r"|^(?:rng|workers|timeout|confidence|threads|q(?= must))"
    r"|(?<=each of )replications|(?<=optimise as )objective)(?![\w/-]|\.\w)"
)
_PHRASES = {
    "give (low, high, step)": "give LOW:HIGH:STEP",
    "give it as (low, high, step)": "give it as LOW:HIGH:STEP",
    "is a gmrf.Real": "is real",
    "choose the method ": "choose --method ",
    ", or close() its Optimizer": " to end",
    "set on_error to 'skip'": "add --on-error skip",
    ", a SeedSequence or a Generator": "",
    "differs in bounds": "differs in --var",
    "differs in limits": "differs in --limit",
    "with limits, give objective too": "with --limit, give --objective too",
    "from this one's data, as initial_points=result.data": "from its data with --from",
    "in guess, ": "in --guess, ",
    "points in initial_points are outside": "earlier points are outside",
    "search without crn": "search without --crn",
    "takes no args": "takes no --args",
}


def in_flags(message: str) -> str:
    """Return a message of the library's, with its options spelt as flags."""

    def flag(found: re.Match[str]) -> str:
        if found["flag"]:
            return f"--{found['flag'].replace('_', '-')} {found['value']}"
        if not found["name"]:
            return found[0]
        name = found["name"].removesuffix("=True").replace("_", "-")
        return "--seed" if name == "rng" else f"--{name}"

    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)
    return _OPTIONS.sub(flag, message)
