"""Options as a shell takes them, for the messages that advise one."""

import shlex


def flag(option: str, value: object) -> str:
    text = str(value)
    return f"{option}{'=' if text.startswith('-') else ' '}{shlex.quote(text)}"
