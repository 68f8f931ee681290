"""Kills `up` at random moments while files change, and checks the book at the end.

python tests/run_book_faults.py [--rounds N] [--seed N] [--small-disk DIR]

With a folder on a small file system of its own, such as a tmpfs of 20 MB, it also fills that disk.
"""

import random
import sys
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from time import sleep

import click

sys.path.insert(0, str(Path(__file__).parent / "book"))

from running_up import NODES, done, finals, imports, running_up, schedule
from small_statements import xml

from shadowsettle.schemas.market_time import shifted

FIRST = "2026-03-02"


def statement(day, kind, amounts):
    year, month, date = day.split("-")
    text = xml(amounts, scheduled="12/01/2026").replace("03/08/2026", f"{month}/{date}/{year}")
    return text.replace("DA_STLMT", f"{kind}_STLMT")


def fill(disk):
    with suppress(OSError), (disk / "filler").open("wb", buffering=0) as file:
        while True:
            file.write(bytes(4096))


def one_round(book, number, chance, disk):
    """A day is scheduled and edited, and then its statement comes. Returns its amount."""
    day, mw = shifted(FIRST, number), chance.randrange(1, 500)
    with running_up(book, output=Path(click.get_current_context().obj, "up.out")) as up:
        (book / f"{day}.csv").write_text(schedule(mw + 1, day))
        sleep(chance.random())
        (book / f"{day}.csv").write_text(schedule(mw, day))
        for kind, amounts in (("DA", {"DA_ASSET_EN": {"S7": f"{25 * mw}.00"}}), ("RT", {})):
            (book / f"{kind} {day}.xml").write_text(statement(day, kind, amounts))
        sleep(chance.random() * 2)
        if disk and number % 2:
            fill(disk)
            sleep(2 + chance.random() * 2)
            (disk / "filler").unlink()
            if number % 4 == 1:  # It must recover by itself.
                done("amounts", "--book", book)
                assert finals("--book", book, "--day", day), "it did not recover"
        assert up.process.poll() is None, "it ended by itself"
    return f"{25 * mw}.00"


@click.command()
@click.option("--rounds", default=40)
@click.option("--seed", default=1)
@click.option("--small-disk", type=click.Path(exists=True, path_type=Path))
def main(rounds, seed, small_disk):
    chance = random.Random(seed)
    with TemporaryDirectory() as scratch, TemporaryDirectory(dir=small_disk) as folder:
        click.get_current_context().obj, book = scratch, Path(folder)
        (book / "nodes.csv").write_text(NODES)
        amounts = [one_round(book, number, chance, small_disk) for number in range(rounds)]
        done("up", book, "--once")
        assert finals("--book", book) == [("S7", each, each) for each in amounts]
        standing = [each["source"] for each in imports(book) if each["status"] == "standing"]
        assert sorted(standing) == sorted(each.name for each in book.glob("[!.]*"))
        assert f"Verified {rounds} " in done("replay", "--verify", "--book", book).stderr
    click.echo(f"After {rounds} kills, each file stood once and each run had its amount.")


if __name__ == "__main__":
    main()
