"""From a path or an https URL to a file on this machine."""

import hashlib
import http.client
import re
import time
import urllib.request
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from hedgemodels.cache import cache_folder
from hedgemodels.data.files.limits import check_size
from hedgemodels.errors import HedgeModelsError, Notice
from hedgemodels.storage import as_path, write_atomically

SILENCE_SECONDS = 30.0
TOTAL_SECONDS = 300.0

# pathlib leaves one slash of the two. A scheme of one letter would be a Windows drive.
_SCHEME = re.compile(r"([a-z]{2,}):[/\\]+", re.IGNORECASE)
_LOOPBACK = ("localhost", "127.0.0.1", "::1")


def locate(location: str | Path, folder: Path, refresh: bool) -> tuple[Path, list[Notice]]:
    """The file itself; or for a URL its namesake in `folder`, or else its cached download."""
    scheme = _SCHEME.match(str(location))
    if scheme is None:
        return folder / as_path(location), []
    url = f"{scheme[1].lower()}://" + str(location)[scheme.end() :].replace("\\", "/")
    if not (url.startswith("https://") or _is_loopback(url)):
        raise HedgeModelsError(f"{url} is not an https URL. Use https, or download the file.")
    name = _file_name(url)
    local = folder / name
    if local.is_file():
        message = f"Read {local} in place of {url}. Remove that file to use the URL."
        return local, [Notice("local_copy", message)]
    cached = cache_folder() / "downloads" / _digest(url) / name
    try:
        if refresh or not cached.is_file():
            content = _download(url)
            cached.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            write_atomically(cached, content)
    except HedgeModelsError:
        raise
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise HedgeModelsError(
            f"Cannot download {url} ({getattr(error, 'reason', error)}). "
            f"Download it yourself and save it as {local.absolute()}."
        ) from None
    return cached, []


def _download(url: str) -> bytes:
    proxies = urllib.request.ProxyHandler({} if _is_loopback(url) else None)
    request = urllib.request.Request(url, headers={"User-Agent": "hedgemodels"})
    deadline, content = time.monotonic() + TOTAL_SECONDS, bytearray()
    opener = urllib.request.build_opener(proxies, _SecureRedirects)
    with opener.open(request, timeout=SILENCE_SECONDS) as response:
        promised = response.length or 0
        check_size(promised, "bytes", url)
        while chunk := response.read1(1 << 16):
            content += chunk
            check_size(len(content), "bytes", url)
            if time.monotonic() > deadline:
                raise TimeoutError("timed out")
    if len(content) < max(promised, 1):
        raise OSError("the file was cut short")
    # A sign-in or error page must not take the place of the prices in the cache.
    if content[:1024].lstrip().startswith(b"<"):
        raise OSError("the server sent a web page")
    return bytes(content)


class _SecureRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, request: urllib.request.Request, *details: Any) -> Any:
        target = details[-1]
        if target.startswith("https://") or all(map(_is_loopback, (request.full_url, target))):
            return super().redirect_request(request, *details)
        raise OSError(f"it redirects to {target}, which is not https")


def _is_loopback(url: str) -> bool:
    try:
        return url.startswith(("http://", "https://")) and urlsplit(url).hostname in _LOOPBACK
    except ValueError:
        return False


def _file_name(url: str) -> str:
    address, _, query = url.partition("#")[0].partition("?")
    name = re.sub(r"[^\w.= ()+-]", "_", unquote(address.rpartition("/")[2]), flags=re.ASCII)
    name = name[-100:].strip(". ") or "prices"
    # Series that differ only in the query, as FRED's do, must not share a file.
    return f"{_digest(query)[:8]}-{name}" if query else name


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]
