"""The subcommands and their options."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Iterator, Sequence
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

_EXIT = "Exit status: 0 formation achieved, 1 not achieved, 2 bad input."


def parse(argv: Sequence[str]) -> Namespace:
    """Return the options, or exit with help or with status 2."""
    parser = ArgumentParser(
        prog="swarm-gnc",
        description="Guide a swarm of satellites into formation on the least fuel.",
        epilog=f"Try: swarm-gnc run five_satellites. {_EXIT}",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"swarm-gnc {_version()}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, purpose: str) -> ArgumentParser:
        sentence = f"{purpose[0].upper()}{purpose[1:]}."
        return commands.add_parser(name, help=purpose, description=sentence, allow_abbrev=False)

    _init(command("init", "write a short scenario to edit"))
    _scenario(command("check", "validate a scenario, and say what would be flown"))
    _assign(command("assign", "estimate every move and assign, without flying"))
    _run(command("run", "fly a scenario, and write its run folder"))
    _run_folder(command("report", "rebuild the report of a run, even an interrupted one"))
    _export(command("export", "write a run as CCSDS ephemerides and a burn list"))
    _compare(command("compare", "fly a scenario under several controllers, methods or values"))
    _campaign(command("campaign", "fly a scenario many times, over its dispersions"))
    return parser.parse_args(list(_one_setting_each(argv)))


def _scenario(parser: ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="a YAML file, or a bundled name")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change keys, such as satellites.s1.reserve_m_s=41; each VALUE is YAML",
    )


def _run_folder(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="RUN_DIR", help="the folder of a run")


def _out(parser: ArgumentParser, default: str = "a new one under runs/") -> None:
    parser.add_argument("--out", type=Path, metavar="DIR", help=f"the folder (default: {default})")


def _assign(parser: ArgumentParser) -> None:
    _scenario(parser)
    _json(parser)
    parser.add_argument(
        "--delta-v",
        metavar="MATRIX.csv",
        help="take the ΔV in m/s from this file, with a row for each satellite",
    )


def _run(parser: ArgumentParser) -> None:
    _scenario(parser)
    _out(parser)
    ros = parser.add_argument_group("over ROS 2")
    ros.add_argument("--ros", action="store_true", help="fly on nodes, not in one process")
    ros.add_argument(
        "--clock", choices=["lockstep", "realtime", "external"], help="(default: lockstep)"
    )
    ros.add_argument(
        "--speed", type=float, metavar="FACTOR", help="of the realtime clock (default: 1)"
    )
    ros.add_argument(
        "--no-plant", action="store_true", help="take the states from a testbed or a simulator"
    )


def _init(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        type=Path,
        default="scenario.yaml",
        metavar="FILE",
        help="where to write it (default: %(default)s)",
    )


def _export(parser: ArgumentParser) -> None:
    _run_folder(parser)
    _out(parser, "RUN_DIR/export")
    parser.add_argument(
        "--epoch",
        metavar="UTC",
        help="the date of time 0 (default: orbit.epoch, or else 2000-01-01T12:00:00)",
    )


def _compare(parser: ArgumentParser) -> None:
    _study(parser)
    for flag, purpose in [
        ("--controllers", "controller types (default: all; none for a fleet that steers by drag)"),
        ("--methods", "assignment methods (default: the scenario's)"),
    ]:
        parser.add_argument(
            flag, action="extend", type=_names, default=[], metavar="A,B,...", help=purpose
        )
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="KEY=V1,V2,...",
        help="sweep a key over YAML values; several keys give every combination",
    )


def _campaign(parser: ArgumentParser) -> None:
    _study(parser)
    parser.add_argument(
        "--runs", type=_count(100_000), required=True, metavar="N", help="how many runs in all"
    )


def _study(parser: ArgumentParser) -> None:
    _scenario(parser)
    _out(parser)
    _json(parser)
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--workers", type=_count(1000), metavar="N", help="local processes (default: one per core)"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="fly on this Dask cluster instead")


def _json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _count(most: int) -> Callable[[str], int]:
    def count(text: str) -> int:
        if not (text.isdecimal() and 1 <= int(text) <= most):
            raise ArgumentTypeError(f"must be a whole number from 1 to {most}, got {text!r}")
        return int(text)

    return count


def _one_setting_each(argv: Sequence[str]) -> Iterator[str]:
    """Give each word of `--set A=1 B=2` its own flag, so that a scenario may follow them."""
    settings = None  # how many have followed the last --set
    for word in argv:
        if settings is not None and "=" in word and not word.startswith("-"):
            yield from ["--set"] * (settings > 0)
            settings += 1
        else:
            settings = 0 if word == "--set" else None
        yield word


def _version() -> str:
    try:
        return version("swarm_gnc")
    except PackageNotFoundError:
        return "(not installed)"
