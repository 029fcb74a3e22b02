"""A folder of downloads: which days it has, and the record of each file's source and terms."""

import csv
import datetime as dt
import re
from collections import defaultdict
from pathlib import Path

from ...clearing.staging import write_file, writing
from ...clearing.tabular.faults import refusal
from ..importers.published.sources import RECORD
from .series import File, Series, days_from

_NAME = re.compile(r"(.+?)_(\d{8})(?:_(\d{8}))?\..+")


class Folder:
    """A file's name says which days it holds, and a file is there only once it is whole."""

    def __init__(self, path: Path) -> None:
        if path.exists() and not path.is_dir():
            raise refusal("this is a file", "Give --out a folder", path)
        self.path = path
        self._days: dict[tuple[str, str], set[dt.date]] = defaultdict(set)
        for file in path.glob("*/*"):
            if (name := _NAME.fullmatch(file.name)) and file.stat().st_size:
                try:
                    first, last = dt.date.fromisoformat(name[2]), dt.date.fromisoformat(name[3] or name[2])
                except ValueError:
                    continue
                self._days[file.parent.name, name[1]].update(days_from(first, last))

    def missing(self, series: Series) -> list[dt.date]:
        """The days that it still lacks."""
        return sorted(set(series.days) - self._days[series.service.folder, series.name])

    def keep(self, series: Series, file: File) -> None:
        """Record the file, and then write it, so that none is there without its source."""
        days = "_".join(dict.fromkeys(f"{day:%Y%m%d}" for day in (file.first, file.last)))
        name = f"{series.service.folder}/{series.name}_{days}{file.suffix}"
        now, record = f"{dt.datetime.now(dt.UTC):%Y-%m-%dT%H:%MZ}", self.path / RECORD
        terms = f"Licence: {file.terms}" if file.terms else series.service.terms
        with writing(record):
            self.path.mkdir(parents=True, exist_ok=True)
            with record.open("a", encoding="utf-8", newline="") as stream:
                header = [] if stream.tell() else [("file", "source", "fetched", "terms")]
                csv.writer(stream).writerows([*header, (name, file.source, now, terms)])
        write_file(self.path / name, file.content)
        self._days[series.service.folder, series.name].update(days_from(file.first, file.last))
