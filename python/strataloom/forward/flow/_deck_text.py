"""A user's Eclipse deck as one text, split where new rock and new output go in."""

from __future__ import annotations

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError, warn
from ...files import decks

# These would keep OPM Flow from writing the results that are read back.
_LEFT_OUT = ("FMTOUT", "NOGGF", "MULTOUT")
_OVERRIDE_ROCK = ("PORV", "TRANX", "TRANY", "TRANZ")
# RESTART names a case, of which these files are read.
_RESTART_ENDINGS = (".UNRST", ".FUNRST")


@dataclass(frozen=True)
class DeckText:
    """Each section with its included files in place, as Latin-1, which keeps every byte.

    ``digest`` stands for the keywords and for the files that they name, wherever those lie.
    """

    sections: dict[str, str]
    system: str
    digest: str

    @classmethod
    def read(cls, path: str, encoding: str | None) -> DeckText:
        found: dict[str, list[bytes]] = {name: [] for name in decks.SECTIONS}
        system, digest = "METRIC", hashlib.sha256()
        for keyword in decks.scan(path, encoding):
            name, section = keyword.name, keyword.section or "RUNSPEC"
            if name in (*decks.SECTIONS, *_LEFT_OUT):
                continue
            system = name if name in decks.SYSTEMS else system
            if section == "EDIT":
                _warn_of_overrides(keyword)
            data = content = keyword.source
            if keyword.target:
                rest = " ".join(item or "1*" for item in keyword.record.items[1:]).encode()
                data = b"%s\n'%s' %s /" % (name.encode(), os.fsencode(keyword.target), rest)
                content = _digest_of(keyword.target, keyword.record.item(1)) + rest
            found[section].append(data + b"\n")
            digest.update(b"%s %s\n%s\n" % (section.encode(), name.encode(), content))
        for name in ("GRID", "PROPS", "SCHEDULE"):
            if not found[name]:
                raise InputError(f"{path} has no {name} section; expected a whole Eclipse deck")
        sections = {name: b"".join(parts).decode("latin-1") for name, parts in found.items()}
        return cls(sections, system, digest.hexdigest()[:12])

    def joined(self, **additions: str) -> str:
        """The deck again, with text added at the end of some sections."""
        texts = {name: text + additions.get(name, "") for name, text in self.sections.items()}
        return "".join(f"{name}\n{text}\n" for name, text in texts.items() if text)


def _warn_of_overrides(keyword: decks.Keyword) -> None:
    """Multiplying a pore volume or a transmissibility keeps the rock's part in it."""
    names = [keyword.name]
    if keyword.name in ("EQUALS", "EQUALREG", "COPY", "COPYREG"):
        names = [record.item("COPY" in keyword.name).upper() for record in keyword.records]
    for name in sorted(set(names).intersection(_OVERRIDE_ROCK)):
        warn(f"{keyword.place} sets {name} in EDIT, which overrides the rock given to run")


def _digest_of(target: Path, step: str) -> bytes:
    """Of the file, or of a restart's. OPM Flow itself reports one that is missing."""
    digests = []
    for ending in ("", ".EGRID", *_RESTART_ENDINGS, f".X{step:0>4}"):
        if os.path.isfile(path := f"{target}{ending}"):
            with open(path, "rb") as file:
                digests.append(hashlib.file_digest(file, "sha256").digest())
    return b"".join(digests)
