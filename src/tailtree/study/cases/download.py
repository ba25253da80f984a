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
    """Put the file at `target`: from the path in the variable `env`, or from one of `urls`.

    A dry run checks what it can without writing or downloading.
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
    """Refuse a file at `target`, or at the path in the variable `env`, with another checksum."""
    for path in (_local_copy(source), target):
        if path is not None and path.is_file() and (found := sha256(path)) != source.sha256:
            raise ValueError(
                f"wrong checksum: {path} has SHA-256 {found}, not {source.sha256}; "
                "replace or delete the file"
            )


def _local_copy(source: DanubeSource) -> Path | None:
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
    """Obtain the file, or return the notice for a run that goes on without it."""
    try:
        obtain(source, Path(target), dry_run=dry_run)
    except UnavailableError as error:
        return f"The Danube part did not run: {error}.\n{how_to_supply(source)}"
    return ""


def how_to_supply(source: DanubeSource) -> str:
    where = source.urls[0] if source.urls else "the file."
    return f"Get {where}\nThen set {source.env} to its path, and run again."


def _download(source: DanubeSource, target: Path) -> None:
    errors, wrong_files = [], []
    for url in source.urls:
        try:
            content = _get(url)
        except OSError as error:  # every error of requests is one
            errors.append(type(error).__name__)
            continue
        if (found := hashlib.sha256(content).hexdigest()) == source.sha256:
            write_atomically({target: content})
            return
        wrong_files.append(f"{url}: SHA-256 {found}")
    if wrong_files:
        raise ValueError(f"wrong checksum, where {source.sha256} is due ({'; '.join(wrong_files)})")
    causes = ", ".join(dict.fromkeys(errors)) or "no address"
    raise UnavailableError(f"the download failed ({causes})")


def _get(url: str) -> bytes:
    """A server that is busy, or that breaks off, is asked again. One that is not there is not."""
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
    """Read a Retry-After header: a number, or a date that is in UTC even if it does not say so."""
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        date = parsedate_to_datetime(retry_after)
    except (ValueError, OverflowError):
        return 0
    return date.replace(tzinfo=date.tzinfo or UTC).timestamp() - time.time()
