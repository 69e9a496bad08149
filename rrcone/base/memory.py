"""How much memory this process can still take."""

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path

_ASSUMED = 16e9  # where the system does not say

# For each version of control groups: its mount, its limit, its usage, and the reclaimable cache.
_GROUPS = {
    "": ("", "memory.max", "memory.current", "inactive_file"),
    "memory": ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def available_memory(root: Path = Path("/")) -> float:
    """Return the bytes that this process can still take, under every limit that binds it."""
    return max(0.0, min(_system(root), _address_space(root), *_control_groups(root)))


def _system(root: Path) -> float:
    if (kilobytes := _number(root / "proc/meminfo", "MemAvailable:")) is not None:
        return 1024 * kilobytes
    try:
        return float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    except (AttributeError, ValueError, OSError):
        return _ASSUMED


def _address_space(root: Path) -> float:
    limit = _number(root / "proc/self/limits", "Max address space")
    used = 1024 * (_number(root / "proc/self/status", "VmSize:") or 0)
    return math.inf if limit is None else limit - used


def _control_groups(root: Path) -> Iterator[float]:
    """Yield the headroom in this process's group and in each group above it."""
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controller, path = line.split(":", 2)
        if controller not in _GROUPS:
            continue
        mount, limit_file, usage_file, cache_key = _GROUPS[controller]
        group = Path(path.lstrip("/"))
        for level in (group, *group.parents):
            folder = root / "sys/fs/cgroup" / mount / level
            if (limit := _number(folder / limit_file)) is not None:
                cache = _number(folder / "memory.stat", cache_key) or 0
                yield limit - (_number(folder / usage_file) or 0) + cache


def _number(path: Path, key: str = "") -> float | None:
    """Return the whole number after ``key`` at the start of a line, if there is one."""
    match = re.search(rf"^{key}[ \t]*(\d+)", _text(path), re.MULTILINE)
    return float(match[1]) if match else None


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
