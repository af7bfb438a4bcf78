"""A user's Eclipse deck as one text, split where new rock and new output go in."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Iterator

from ...errors import InputError, warn

_WORD = re.compile(r"--.*|'[^']*'|\"[^\"]*\"|(?:(?!--)\S)+")
_SECTIONS = ("RUNSPEC", "GRID", "EDIT", "PROPS", "REGIONS", "SOLUTION", "SUMMARY", "SCHEDULE")
_NAMES_A_FILE = ("INCLUDE", "IMPORT", "GDFILE", "RESTART")


def sections(path: Path) -> dict[str, str]:
    """The text of each section, with included files in place. Latin-1 keeps every byte."""
    found: dict[str, list[str]] = {name: [] for name in _SECTIONS}
    section = "RUNSPEC"
    for keyword, line in _lines([path], {}):
        if keyword == "END":
            break
        if keyword in _SECTIONS:
            section = keyword
        elif keyword != "FMTOUT":
            found[section].append(line)
        if section == "EDIT" and keyword in ("PORV", "TRANX", "TRANY", "TRANZ"):
            warn(f"{path.name} sets {keyword} in EDIT, which overrides the rock given to run")
    for name in ("GRID", "PROPS", "SCHEDULE"):
        if not found[name]:
            raise InputError(f"{path} has no {name} section; expected a whole Eclipse deck")
    return {name: "\n".join(lines) for name, lines in found.items()}


def joined(parts: dict[str, str], **additions: str) -> str:
    """The deck again, with text added at the end of some sections."""
    texts = {name: f"{parts[name]}\n{additions.get(name, '')}" for name in _SECTIONS}
    return "".join(f"{name}\n{text}\n" for name, text in texts.items() if text.strip())


def unit_system(parts: dict[str, str]) -> str:
    named = re.findall(r"^\s*(METRIC|FIELD|LAB|PVT-M)\s*(?:--.*)?$", parts["RUNSPEC"], re.M | re.I)
    return named[-1].upper() if named else "METRIC"


def _words(line: str) -> list[str]:
    return [word for word in _WORD.findall(line) if not word.startswith("--")]


def _record(lines: Iterator[str]) -> list[str]:
    """The items up to the closing slash, which a path's own slashes are not."""
    items: list[str] = []
    for word in (word for line in lines for word in _words(line)):
        if word != "/":
            items.append(word.removesuffix("/").strip("'\""))
        if word.endswith("/"):
            break
    return items


def _lines(files: list[Path], aliases: dict[str, str]) -> Iterator[tuple[str, str]]:
    """Each line of the last of a chain of included files, with its first word."""
    try:
        content = files[-1].read_bytes().removeprefix(b"\xef\xbb\xbf").decode("latin-1")
    except OSError as error:
        source = f", which {files[-2].name} includes" if len(files) > 1 else ""
        raise InputError(f"cannot read {files[-1]}{source}: {error.strerror}") from None
    lines = iter(re.split(r"\r\n?|\n", content))
    for line in lines:
        keyword = "".join(_words(line[:80])[:1]).upper()
        if keyword == "ENDINC":
            return
        if keyword == "TITLE":
            yield keyword, f"{line}\n{next(lines, '')}"
        elif keyword == "PATHS":
            while record := _record(lines):
                aliases[record[0]] = record[-1]
        elif keyword in _NAMES_A_FILE:
            name, *rest = _record(lines) or [""]
            name = re.sub(r"\$(\w+)", lambda alias: aliases.get(alias[1], alias[0]), name)
            name = name.replace("\\", "/").encode("latin-1").decode(errors="surrogateescape")
            target = (files[0].parent / name).resolve()
            if keyword != "INCLUDE":
                yield keyword, f"{keyword}\n'{bytes(target).decode('latin-1')}' {' '.join(rest)} /"
            elif target in files:
                raise InputError(f"{target} includes itself")
            else:
                yield from _lines([*files, target], aliases)
        else:
            yield keyword, line
