"""Getting an outside data file, checked against its SHA-256."""

import hashlib
import os
from pathlib import Path

from tailtree.io.files import sha256, write_atomically
from tailtree.study.settings.cases import DanubeSource


class UnavailableError(OSError):
    """The file cannot be had now. A wrong checksum is a ValueError instead."""


def obtain(source: DanubeSource, target: Path, *, dry_run: bool = False) -> None:
    """Put the file at `target`: from the path in the variable `env`, or from one of `urls`.

    A dry run checks what it can without writing or downloading.
    """
    given = os.environ.get(source.env)
    local = Path(given).expanduser() if given else None
    for path in (local, target):
        if path is not None and path.is_file() and (found := sha256(path)) != source.sha256:
            raise ValueError(
                f"wrong checksum: {path} has SHA-256 {found}, not {source.sha256}; "
                "replace or delete the file"
            )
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


def fetch(source: DanubeSource, target: str) -> None:
    """`obtain`, where a failure says how to supply the file."""
    try:
        obtain(source, Path(target))
    except UnavailableError as error:
        message = f"the Danube file cannot be had: {error}. {how_to_supply(source)}"
        raise UnavailableError(message) from None


def notice_if_unavailable(source: DanubeSource, target: str, *, dry_run: bool) -> str:
    """`obtain`, where a failure gives the words for a run that goes on without the file."""
    try:
        obtain(source, Path(target), dry_run=dry_run)
    except UnavailableError as error:
        return f"The Danube part did not run: {error}. {how_to_supply(source)}"
    return ""


def how_to_supply(source: DanubeSource) -> str:
    where = f" from {source.urls[0]}" if source.urls else ""
    return f"Get the file{where}, set {source.env} to its path, and run again."


def _download(source: DanubeSource, target: Path) -> None:
    import requests  # slow to import

    busy = (429, 500, 502, 503, 504)
    retry = requests.adapters.Retry(
        3, connect=0, status_forcelist=busy, backoff_factor=0.5, respect_retry_after_header=False
    )
    failures, wrong = [], False
    with requests.Session() as session:
        for scheme in ("http://", "https://"):
            session.mount(scheme, requests.adapters.HTTPAdapter(max_retries=retry))
        for url in source.urls:
            try:
                response = session.get(url, timeout=15)
                response.raise_for_status()
            except OSError as error:  # every error of requests is one
                failures.append(f"{url}: {type(error).__name__}")
                continue
            if (found := hashlib.sha256(response.content).hexdigest()) == source.sha256:
                write_atomically({target: response.content})
                return
            failures.append(f"{url}: SHA-256 {found}")
            wrong = True
    if wrong:
        raise ValueError(f"wrong checksum, where {source.sha256} is due ({'; '.join(failures)})")
    raise UnavailableError(f"the download failed ({'; '.join(failures) or 'no address'})")
