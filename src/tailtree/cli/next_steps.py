"""The end of a fit's output: what the user must decide, and a command that mends the rest."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from tailtree._common import listing
from tailtree._findings import Finding


def next_steps(words: Sequence[str], findings: Sequence[Finding]) -> Iterator[str]:
    """Yield lines of advice on the warnings (`findings`) of a fit.

    Those that need the user's judgement are listed with their remedies. Those that some options
    are sure to mend give a corrected command, built from the `words` of the command that was run.
    """
    undecided = [finding for finding in findings if not finding.options]
    if undecided:
        yield "\nLeft for you to decide:"
    for finding in undecided:
        where = f" ({listing(finding.stations, 3)})" if finding.stations else ""
        yield f"  - {finding.kind}{where}: {finding.remedy}"
    mendable = [finding for finding in findings if finding.options]
    if mendable:
        # If two findings set the same option, the earlier and graver one wins.
        options = {key: value for f in reversed(mendable) for key, value in f.options.items()}
        yield f"\nTo mend {listing(dict.fromkeys(f.kind for f in mendable))}, run:"
        yield command(words, dict(reversed(options.items())))


def command(words: Sequence[str], options: Mapping[str, Any]) -> str:
    """Return the command line `words` with these options added, replacing any earlier values."""
    flags = {f"--{name.replace('_', '-')}": str(value) for name, value in options.items()}
    end = words.index("--") if "--" in words else len(words)  # Only files may follow "--".
    kept = [
        word
        for before, word in zip(["", *words], words[:end], strict=False)
        if word.partition("=")[0] not in flags and (before not in flags or word.startswith("--"))
    ]
    added = [word for pair in flags.items() for word in pair]
    return "  " + shlex.join(["tailtree", *kept, *added, *words[end:]])
