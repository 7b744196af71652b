"""Options that say how to read a file. They are the keywords of ``hkdask.read``."""

from dataclasses import asdict, dataclass

import click

from hkdask._formats import read
from hkdask._formats.choices import DECIMALS, LAYOUTS, NAMES
from hkdask._instance import Instance

READING_OPTIONS = [
    click.option("--missing", metavar="VALUE", help='A weight that means "no edge", such as -1; or none.'),
    click.option("--layout", type=click.Choice(LAYOUTS), help="What a table holds, if that is unclear."),
    click.option("--names", type=click.Choice(NAMES), help="Which axis of a table names the cities."),
    click.option("--measure", metavar="KEY", help="Which matrix of a JSON file, such as durations."),
    click.option("--decimal", type=click.Choice(DECIMALS), help="The decimal mark, if that is unclear."),
    click.option("--encoding", metavar="NAME", help="The file's code page, such as cp1251."),
    click.option("--sheet", metavar="NAME", help="Which sheet of a workbook."),
]


@dataclass(frozen=True)
class Reading:
    missing: str | None = None
    layout: str | None = None
    names: str | None = None
    measure: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def read(self, file: str) -> Instance:
        """Read a file, or standard input for "-"."""
        return read(file, **asdict(self))
