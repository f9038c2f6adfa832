"""The mirror, proxies and certificates that the user has set for conda, if any."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from install.places import CHANNEL


def read(parse: Callable[[str], Any]) -> dict[str, Any]:
    """The settings of conda's files and variables. Later ones take precedence, as in conda."""
    home = Path(os.path.expanduser("~"))
    folders = [Path("/etc/conda"), home / ".config/conda", home / ".conda"]
    files = [folder / name for folder in folders for name in (".condarc", "condarc")]
    files += [home / ".condarc", home / ".mambarc"]
    files += [Path(os.environ[name]) for name in ("CONDARC", "MAMBARC") if os.environ.get(name)]
    settings: dict[str, Any] = {}
    for path in files:
        if os.path.isfile(path) and os.access(path, os.R_OK):
            settings.update(parse(path.read_text(encoding="utf-8-sig")) or {})
    for name in ("channel_alias", "ssl_verify"):
        settings[name] = os.environ.get(f"CONDA_{name.upper()}") or settings.get(name)
    return settings


def channel_address(settings: dict[str, Any]) -> str:
    """Where conda-forge is. No other channel is ever used, whatever the settings list."""
    listed = [str(address).rstrip("/") for address in settings.get("channels") or []]
    mirrors = [*(settings.get("mirrored_channels") or {}).get(CHANNEL, [])]
    mirrors += [address for address in listed if address.endswith(f"/{CHANNEL}")]
    servers = (settings.get("custom_channels") or {}).get(CHANNEL), settings.get("channel_alias")
    mirrors += [f"{server.rstrip('/')}/{CHANNEL}" for server in servers if server]
    return os.path.expandvars(mirrors[0]) if mirrors else CHANNEL


def variables(settings: dict[str, Any]) -> dict[str, str]:
    """The settings as the environment variables that the downloader reads."""
    proxies = settings.get("proxy_servers") or {}
    found = {
        f"{kind.upper()}_PROXY": proxies[kind] for kind in ("http", "https") if kind in proxies
    }
    names = "SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "PIP_CERT"
    for bundle in (settings.get("ssl_verify"), *map(os.environ.get, names)):
        if isinstance(bundle, str) and os.path.isfile(os.path.expanduser(bundle)):
            return {**found, "SSL_CERT_FILE": os.path.expanduser(bundle)}
    return found
