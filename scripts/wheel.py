"""Packs the Python package and one platform's programs into a wheel, and prints its path.

Usage: python3 scripts/wheel.py VERSION OS/ARCH PROGRAMS OUT

PROGRAMS is the folder that holds coordinator and agent. Only the standard library is needed, and the same input gives
the same bytes. The format is the Python Packaging Authority's "Binary distribution format".
"""

from __future__ import annotations

import base64
import hashlib
import re
import sys
import zipfile
from pathlib import Path

SOURCE = Path(__file__).resolve().parent.parent / "python"
PROGRAMS = ("coordinator", "agent")
# The programs are linked statically, so they need no particular C library. Go needs macOS 12.
TAGS = {
    "linux/amd64": ["manylinux2014_x86_64", "musllinux_1_1_x86_64"],
    "linux/arm64": ["manylinux2014_aarch64", "musllinux_1_1_aarch64"],
    "linux/arm": ["linux_armv6l", "linux_armv7l"],
    "darwin/amd64": ["macosx_12_0_x86_64"],
    "darwin/arm64": ["macosx_12_0_arm64"],
    "windows/amd64": ["win_amd64"],
}


def python_version(release: str) -> str:
    """Return v1.2.3-rc.1 as 1.2.3rc1. Any other suffix becomes a local version, as in 1.2.3+trial."""
    match = re.fullmatch(r"v(\d+(?:\.\d+)*)(?:-?(alpha|beta|rc)\.?(\d+))?(.*)", release)
    if match is None:
        raise SystemExit(f"{release} is not a version such as v1.0.0")
    number, stage, count, rest = match.groups()
    local = ".".join(re.findall(r"[a-z0-9]+", rest.lower()))
    return number + ({"alpha": "a", "beta": "b", "rc": "rc"}[stage] + count if stage else "") + (local and "+" + local)


def metadata(version: str) -> str:
    """Return the package's metadata, with the facts that pyproject.toml gives."""
    project = dict(re.findall(r'^([\w-]+) = \[?"(.*)"\]?$', (SOURCE / "pyproject.toml").read_text(), re.MULTILINE))
    return (f"Metadata-Version: 2.1\nName: starling\nVersion: {version}\nSummary: {project['description']}\n"
            f"Requires-Python: {project['requires-python']}\nRequires-Dist: {project['dependencies']}\n")


def digest(data: bytes) -> str:
    """Return a file's checksum as a wheel records it."""
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")


def build(release: str, platform: str, programs: Path, out: Path) -> Path:
    """Write the wheel into a folder."""
    if platform not in TAGS:
        raise SystemExit(f"there is no wheel for {platform}, only for {', '.join(TAGS)}")
    version, tags = python_version(release), TAGS[platform]
    info = f"starling-{version}.dist-info"
    sources = sorted([*SOURCE.glob("starling/*.py"), SOURCE / "starling/py.typed"])
    files = {f"starling/{source.name}": source.read_bytes() for source in sources}
    for name in (program + ".exe" * platform.startswith("windows") for program in PROGRAMS):
        files[f"starling/bin/{name}"] = (programs / name).read_bytes()
    commands = [f"{name} = starling._process:{name}\n" for name in PROGRAMS]
    texts = {
        "METADATA": metadata(version),
        "WHEEL": "Wheel-Version: 1.0\nGenerator: starling\nRoot-Is-Purelib: false\n"
                 + "".join(f"Tag: py3-none-{tag}\n" for tag in tags),
        "entry_points.txt": "[console_scripts]\n" + "".join(commands),
    }
    files.update({f"{info}/{name}": text.encode() for name, text in texts.items()})
    record = [f"{name},sha256={digest(data)},{len(data)}" for name, data in files.items()]
    files[f"{info}/RECORD"] = "\n".join([*record, f"{info}/RECORD,,", ""]).encode()

    path = out / f"starling-{version}-py3-none-{'.'.join(tags)}.whl"
    unfinished = path.with_suffix(".part")
    with zipfile.ZipFile(unfinished, "w") as wheel:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.create_system = 3  # Unix, whose modes pip restores
            entry.external_attr = (0o100755 if name.startswith("starling/bin/") else 0o100644) << 16
            wheel.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return unfinished.replace(path)


if __name__ == "__main__":
    if len(sys.argv) != 5:
        raise SystemExit(__doc__)
    print(build(sys.argv[1], sys.argv[2], Path(sys.argv[3]), Path(sys.argv[4])))
