"""Command-line options, spelled for the messages that advise them."""

import shlex


def flag(option: str, value: object) -> str:
    """Spell an option and its value for a shell, with "=" if the value starts with a hyphen."""
    text = str(value)
    return f"{option}{'=' if text.startswith('-') else ' '}{shlex.quote(text)}"
