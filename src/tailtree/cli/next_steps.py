"""The end of a fit's output: the command that applies the sure remedies, and what is left."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from tailtree._common import listing
from tailtree._findings import Finding


def next_steps(words: Sequence[str], findings: Sequence[Finding]) -> Iterator[str]:
    """Yield the lines, given the words of the command that was run."""
    if others := [finding for finding in findings if not finding.options]:
        yield "\nLeft for you to decide:"
    for finding in others:
        where = f" ({listing(finding.stations, 3)})" if finding.stations else ""
        yield f"  - {finding.kind}{where}: {finding.remedy}"
    if sure := [finding for finding in findings if finding.options]:
        options = {key: value for f in reversed(sure) for key, value in f.options.items()}
        yield f"\nTo mend {listing(dict.fromkeys(f.kind for f in sure))}, run:"
        yield command(words, dict(reversed(options.items())))


def command(words: Sequence[str], options: Mapping[str, Any]) -> str:
    """Spell the same command with these options, in place of any values that they had."""
    flags = {f"--{name.replace('_', '-')}": str(value) for name, value in options.items()}
    end = words.index("--") if "--" in words else len(words)  # only files may follow that
    kept = [
        word
        for before, word in zip(["", *words], words[:end], strict=False)
        if word.partition("=")[0] not in flags and (before not in flags or word.startswith("--"))
    ]
    added = [word for pair in flags.items() for word in pair]
    return "  " + shlex.join(["tailtree", *kept, *added, *words[end:]])
