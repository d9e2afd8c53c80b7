"""Takes the author's folders, addresses and host names out of what is to be published."""

import re
import shlex
from collections.abc import Iterable
from typing import Any

_FOLDERS = re.compile(r"""(?<![\w.)\]}/‖*…])(?:[A-Za-z]:\\|~?/)(?:[^\s/\\'"]+[/\\])+""")
_ADDRESS = re.compile(r"""\b[a-z][a-z0-9+]*://[^\s'")]+""")


def without_folders(value: Any) -> Any:
    """Text, or any JSON value, with each absolute path cut to its last part."""
    if isinstance(value, dict):
        return {key: without_folders(item) for key, item in value.items()}
    if isinstance(value, list):
        return [without_folders(item) for item in value]
    return _FOLDERS.sub("…/", value) if isinstance(value, str) else value


def anonymous_message(message: str, hosts: Iterable[str]) -> str:
    message = without_folders(_ADDRESS.sub("ADDRESS", message))
    for host in hosts:
        message = re.sub(rf"\b{re.escape(host)}\b", "HOST", message)
    return message


def anonymous_command(command: str) -> str:
    """The command that repeats a run, from a folder that holds the files that it names."""
    try:
        words = shlex.split(command)
    except ValueError:  # a call from Python, not a shell's command line
        return without_folders(command)
    if words[:1] != ["csbench"]:
        return without_folders(command)
    kept: list[str] = []
    for before, word in zip(["", *words], words, strict=False):
        if "--out" not in (before, word.partition("=")[0]) and word != "--no-report":
            flag, equals, value = word.rpartition("=")
            if "--scheduler" in (before, flag):
                value = "ADDRESS"
            elif re.match(r"[A-Za-z]:\\|[/~]", value):
                value = re.split(r"[/\\]", value.rstrip("/\\"))[-1]
            kept.append(flag + equals + value)
    return shlex.join(kept)
