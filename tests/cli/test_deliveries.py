"""The example of a day's deliveries, as the manual shows it."""

from pathlib import Path

from tests.helpers import run_cli

ROOT = Path(__file__).parents[2]
COMMAND = "$ hkdask solve examples/deliveries.csv --speed 30km/h\n"


def test_the_manual_shows_what_the_example_prints():
    done = run_cli("solve", "examples/deliveries.csv", "--speed", "30km/h", cwd=ROOT)
    lines = done.stdout.splitlines()
    assert max(map(len, lines)) < 100
    said = [line for line in done.stderr.splitlines() if not line.startswith("Compiling")]
    assert len(said) == 1, "the example is read without a warning"
    for page in "README.md", "docs/rules.md":
        shown = (ROOT / page).read_text(encoding="utf-8").split(COMMAND)[1].split("```")[0]
        assert set(shown.splitlines()) - set(lines) == {"  ..."}
