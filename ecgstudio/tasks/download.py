"""Download LUDB, the public reference set, from PhysioNet.

pooch is not used: it neither resumes nor cancels, and it overwrites a file that differs.
"""

import hashlib
import multiprocessing
import operator
import re
import ssl
import threading
import urllib.error
import urllib.request
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from http import HTTPStatus
from http.client import HTTPException, HTTPResponse
from multiprocessing.pool import ThreadPool
from pathlib import Path

import certifi

from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.formats.atomic import atomic_path
from ecgstudio.formats.interface import FileError

LUDB_URL = "https://physionet.org/files/ludb/1.0.1/"
_SUMS = "SHA256SUMS.txt"
# No part of a name starts with a dot, so none leads out of the folder.
_ENTRY = re.compile(r"([0-9a-fA-F]{64})\s+\*?(?:\./)?((?:\w[\w.-]*/)*\w[\w.-]*)", re.A)
_CONNECTIONS = 6
_ATTEMPTS = 3
_TIMEOUT_S = 20.0
_POLL_S = 0.05
_BLOCK_BYTES = 2**16
_LARGEST_FILE_BYTES = 2**26


def fetch_ludb(folder: Path, progress: Progress = SILENT, base_url: str = LUDB_URL) -> Path:
    """Download into `folder` and return it. Run again, it fetches only what is still missing."""
    if not base_url.startswith(("https://", "http://")):
        raise EcgStudioError(f"{base_url} is not a web address.")
    download = _Download(base_url.rstrip("/") + "/", folder)
    try:
        _run([download.fetch_list], progress.part(0, 0.01, "Contacting the server"))
        jobs = [partial(download.fetch_file, *entry) for entry in download.checksums.items()]
        _run(jobs, progress.part(0.01, 1, "Downloading LUDB"))
    finally:
        download.stopped.set()
    return folder


def tls_context() -> ssl.SSLContext:
    """Trust the system's authorities, and certifi's: a built application may not find the first."""
    context = ssl.create_default_context()
    context.load_verify_locations(certifi.where())
    return context


def _run(jobs: Sequence[Callable[[], None]], progress: Progress) -> None:
    """Run jobs on threads that nothing waits for, so that a silent server cannot delay Cancel."""
    progress.update(0)
    with ThreadPool(_CONNECTIONS) as pool:
        results, done = pool.imap_unordered(operator.call, jobs), 0
        while done < len(jobs):
            with suppress(multiprocessing.TimeoutError):
                results.next(_POLL_S)
                done += 1
            progress.update(done / len(jobs))


class _Download:
    """Fetches the list of checksums, then each file. Once `stopped` is set it writes no more."""

    def __init__(self, base_url: str, folder: Path) -> None:
        self.base_url, self.folder = base_url, folder
        self.checksums: dict[str, str] = {}
        self.stopped = threading.Event()
        self._tls = tls_context()

    def fetch_list(self) -> None:
        try:
            with self._open(_SUMS) as response:
                content = response.read(_LARGEST_FILE_BYTES)
                if response.length:
                    raise HTTPException("the connection broke off")
        except (OSError, HTTPException) as error:
            raise self._network_error(_SUMS, error) from error
        lines = [line.strip() for line in content.decode(errors="replace").splitlines()]
        entries = [_ENTRY.fullmatch(line) for line in lines if line]
        if not entries or not all(entries):
            raise EcgStudioError(
                f"{self.base_url}{_SUMS} is not a valid list of checksums. "
                "A login page of the network may be in the way."
            )
        self.checksums = {one[2]: one[1].lower() for one in entries if one and one[2] != _SUMS}
        if not self.stopped.is_set() and not (self.folder / _SUMS).is_file():
            with atomic_path(self.folder / _SUMS) as scratch:
                scratch.write_bytes(content)

    def fetch_file(self, name: str, checksum: str) -> None:
        path = self.folder / name
        try:
            if not (path.is_file() and _digest(path) == checksum):
                path.parent.mkdir(parents=True, exist_ok=True)
                self._fetch_verified(name, path, checksum)
        except OSError as error:
            raise FileError(path, f"cannot be written ({error.strerror or error}).") from error

    def _fetch_verified(self, name: str, path: Path, checksum: str) -> None:
        part = path.with_name(f".{path.name}.part")
        for attempts_left in reversed(range(_ATTEMPTS)):
            try:
                self._continue(name, part)
            except _Interrupted as error:
                if attempts_left:
                    continue
                raise self._network_error(name, error.args[0]) from error
            if self.stopped.is_set():
                return
            if _digest(part) == checksum:
                if path.exists():
                    # It is damaged, or it is the user's own. Either way it is not ours to destroy.
                    path.rename(path.with_name(f".{path.name}.{_digest(path)[:8]}.old"))
                part.replace(path)
                return
            part.unlink()
        raise FileError(path, "the download does not match its checksum. Try again later.")

    def _continue(self, name: str, part: Path) -> None:
        """Append the rest of a file to `part`. Trouble with the disk stays an OSError."""
        have = part.stat().st_size if part.exists() else 0
        try:
            response = self._open(name, have)
        except (OSError, HTTPException) as error:
            if have and getattr(error, "code", 0) == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                return
            raise _Interrupted(error) from error
        mode = "ab" if response.status == HTTPStatus.PARTIAL_CONTENT else "wb"
        with response:
            if self.stopped.is_set():
                return
            with part.open(mode, buffering=0) as file:
                while (block := _next_block(response)) and not self.stopped.is_set():
                    if file.tell() > _LARGEST_FILE_BYTES:
                        return
                    file.write(block)

    def _open(self, name: str, offset: int = 0) -> HTTPResponse:
        headers = {"User-Agent": "ECG Studio"} | ({"Range": f"bytes={offset}-"} if offset else {})
        request = urllib.request.Request(self.base_url + name, headers=headers)
        try:
            response: HTTPResponse = urllib.request.urlopen(
                request, timeout=_TIMEOUT_S, context=self._tls
            )
        except urllib.error.HTTPError as error:
            error.close()
            raise
        return response

    def _network_error(self, name: str, error: Exception) -> EcgStudioError:
        if isinstance(error, urllib.error.HTTPError):
            url = self.base_url + name
            return EcgStudioError(f"The server did not send {url} (HTTP {error.code}). Try later.")
        reason = getattr(error, "reason", error)
        if isinstance(reason, ssl.SSLCertVerificationError):
            return EcgStudioError(
                f"The certificate of {self.base_url} is not trusted ({reason.verify_message}). "
                "Check this computer's date. If your network inspects its traffic, set "
                "SSL_CERT_FILE to the file with its certificate."
            )
        cause = getattr(reason, "strerror", None) or reason
        return EcgStudioError(
            f"Cannot download from {self.base_url} ({cause}). "
            "This computer may be offline: check the network connection and try again. "
            "What has arrived is kept."
        )


class _Interrupted(Exception):
    """The network failed, for the reason given."""


def _next_block(response: HTTPResponse) -> bytes:
    try:
        block = response.read1(_BLOCK_BYTES)
    except (OSError, HTTPException) as error:
        raise _Interrupted(error) from error
    if not block and response.length:
        raise _Interrupted(HTTPException("the connection broke off"))
    return block


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
