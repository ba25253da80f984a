"""Getting an outside data file, checked against its SHA-256."""

import hashlib
import os
import time
from contextlib import suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from pathlib import Path

from tailtree.io.files import sha256, write_atomically
from tailtree.study.settings.cases import DanubeSource

_BUSY = (429, 500, 502, 503, 504)
_PAUSES = (0.5, 1, 2, None)  # in seconds, after each try
_LONGEST_WAIT = 60  # a server that asks for more is left alone until the next run


class UnavailableError(OSError):
    """The file cannot be had now. A wrong checksum is a ValueError instead."""


def obtain(source: DanubeSource, target: Path, *, dry_run: bool = False) -> None:
    """Copy the Danube file to `target` from a local path, or else download it, unless it is there.

    The environment variable `source.env` names the local path. A dry run checks what it can without
    writing or downloading.
    """
    check_copies(source, target)
    local = _local_copy(source)
    if target.is_file():
        return
    if local is not None:
        if not local.is_file():
            raise UnavailableError(f"{source.env} names {local}, which is no file")
        if not dry_run:
            write_atomically({target: local.read_bytes()})
    elif os.environ.get("TAILTREE_OFFLINE", "0") not in ("", "0"):
        raise UnavailableError("TAILTREE_OFFLINE forbids the download")
    elif not dry_run:
        _download(source, target)


def check_copies(source: DanubeSource, target: Path) -> None:
    """Raise ValueError if the local copy or the file at `target` has the wrong SHA-256."""
    for path in (_local_copy(source), target):
        if path is None or not path.is_file():
            continue
        checksum = sha256(path)
        if checksum != source.sha256:
            raise ValueError(
                f"wrong checksum: {path} has SHA-256 {checksum}, not {source.sha256}; "
                "replace or delete the file"
            )


def _local_copy(source: DanubeSource) -> Path | None:
    """Return the path in the source's environment variable, or None if that is not set."""
    given = os.environ.get(source.env)
    return Path(given).expanduser() if given else None


def fetch(source: DanubeSource, target: str) -> None:
    """Obtain the file, or fail with a message on how to supply it."""
    try:
        obtain(source, Path(target))
    except UnavailableError as error:
        message = f"the Danube file cannot be had: {error}.\n{how_to_supply(source)}"
        raise UnavailableError(message) from None


def notice_if_unavailable(source: DanubeSource, target: str, *, dry_run: bool) -> str:
    """Obtain the file and return "", or return the notice for a run that goes on without it."""
    try:
        obtain(source, Path(target), dry_run=dry_run)
    except UnavailableError as error:
        return f"The Danube part did not run: {error}.\n{how_to_supply(source)}"
    return ""


def how_to_supply(source: DanubeSource) -> str:
    where = source.urls[0] if source.urls else "the file."
    return f"Get {where}\nThen set {source.env} to its path, and run again."


def _download(source: DanubeSource, target: Path) -> None:
    """Try each address in turn, and save the first file that has the right checksum."""
    errors, wrong_files = [], []
    for url in source.urls:
        try:
            content = _get(url)
        except OSError as error:  # every error of requests is one
            errors.append(type(error).__name__)
            continue
        checksum = hashlib.sha256(content).hexdigest()
        if checksum == source.sha256:
            write_atomically({target: content})
            return
        wrong_files.append(f"{url}: SHA-256 {checksum}")
    if wrong_files:
        raise ValueError(f"wrong checksum, where {source.sha256} is due ({'; '.join(wrong_files)})")
    causes = ", ".join(dict.fromkeys(errors)) or "no address"
    raise UnavailableError(f"the download failed ({causes})")


def _get(url: str) -> bytes:
    """Download a URL. Try again if the server is busy or breaks off, but not after other errors."""
    import requests  # slow to import

    for pause in _PAUSES:
        with requests.get(url, timeout=15, stream=True) as response:
            if response.status_code not in _BUSY:
                response.raise_for_status()
                with suppress(OSError):  # the body was cut short
                    return response.content
            asked = _seconds(response.headers.get("Retry-After", "0"))
        if pause is None or asked > _LONGEST_WAIT:
            break
        time.sleep(max(pause, asked))
    raise TimeoutError(url)


def _seconds(retry_after: str) -> float:
    """Return the seconds to wait that a Retry-After header asks for, or 0 if it is malformed.

    The header is a number of seconds or a date. A date without a time zone is in UTC.
    """
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        date = parsedate_to_datetime(retry_after)
    except (ValueError, OverflowError):
        return 0
    return date.replace(tzinfo=date.tzinfo or UTC).timestamp() - time.time()
