"""The example of a day's deliveries, as the manual shows it."""

from pathlib import Path

from tests.helpers import run_cli

ROOT = Path(__file__).parents[2]
COMMAND = "$ hkdask solve examples/deliveries.csv --speed 30km/h\n"


def test_the_manual_shows_what_the_example_prints():
    arguments = "solve", "examples/deliveries.csv", "--speed", "30km/h"
    run_cli(*arguments, cwd=ROOT)  # so that the next run has nothing to compile
    done = run_cli(*arguments, cwd=ROOT)
    lines = done.stdout.splitlines()
    assert max(map(len, lines)) < 100
    assert len(done.stderr.splitlines()) == 1, "the example is read without a warning"
    for page in "README.md", "docs/rules.md":
        shown = (ROOT / page).read_text(encoding="utf-8").split(COMMAND)[1].split("```")[0]
        assert set(shown.splitlines()) - set(lines) == {"  ..."}


def test_a_spreadsheet_and_a_sat_nav_file_from_one_run(tmp_path):
    files = "--out", tmp_path / "day.csv", "--out", tmp_path / "day.gpx"
    run_cli("solve", "examples/deliveries.csv", "--speed", "30km/h", *files, cwd=ROOT)
    assert all("Alder Bakery" in (tmp_path / name).read_text() for name in ("day.csv", "day.gpx"))


def test_the_warning_about_a_column_of_other_stops_leads_to_a_heading_that_is_read(tmp_path):
    rows = "name,x,y,{}\nYard,0,0,\nMill,1,0,Quay\nQuay,1,1,\nFarm,0,1,\n"
    path = tmp_path / "stops.csv"
    path.write_text(rows.format("Must go after"))
    assert "heading is just 'after' or 'before'" in run_cli("solve", path).stderr
    path.write_text(rows.format("after"))
    done = run_cli("solve", path)
    assert "Warning" not in done.stderr
    assert done.stdout.index("Quay") < done.stdout.index("Mill")
