"""The runner's command line."""

import logging
from pathlib import Path

import click

from hkdask import HkdaskError
from pipelines import config, runner
from pipelines.results import disagreements


class _Refused(click.ClickException):
    exit_code = 2


@click.command(epilog=f"Built-in experiments: {', '.join(config.BUILT_IN)}.")
@click.argument("name")
@click.option(
    "--out", required=True, type=click.Path(file_okay=False, path_type=Path), help="For CSV and PNG."
)
@click.option("--quick", is_flag=True, help="A few small cases: enough to see that all works.")
@click.option("--scheduler", metavar="ADDRESS", help="Run the cases that have workers on this Dask cluster.")
@click.option(
    "--tsplib", type=click.Path(exists=True, file_okay=False, path_type=Path), help="More instances."
)
def main(name: str, out: Path, quick: bool, scheduler: str | None, tsplib: Path | None) -> None:
    """Run the experiment NAME, which may be a TOML file or "all". Run it again to carry on."""
    log = logging.getLogger("pipelines")
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)
    faults = []
    try:
        from pipelines.figures import draw, points

        experiments = [
            config.load(each, quick, tsplib) for each in (config.BUILT_IN if name == "all" else [name])
        ]
        for figure in (figure for experiment in experiments for figure in experiment.figures):
            points(figure, [])  # a mistyped column should not wait for the end of the sweep
        out.mkdir(parents=True, exist_ok=True)
        for experiment in experiments:
            rows = runner.run(experiment, out, scheduler)
            faults += [f"the optima differ on {each}" for each in disagreements(rows)]
            faults += [f"{row['method']} failed: {row['note']}" for row in rows if row["status"] == "failed"]
            click.echo(out / f"{experiment.name}.csv")
            for figure in experiment.figures:
                if draw(figure, rows, path := out / f"{experiment.name}-{figure.name}.png"):
                    click.echo(path)
    except ImportError as error:
        raise _Refused(f"{error}. Install hkdask's extra `plot`.") from error
    except (HkdaskError, OSError) as error:
        raise _Refused(str(error)) from error
    if faults:
        raise click.ClickException("\n".join(faults))


if __name__ == "__main__":
    main(prog_name="python -m pipelines")
