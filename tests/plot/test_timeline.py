"""The panel for the timetable, judged by what is drawn."""

import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import hkdask
from hkdask import Instance
from hkdask._model.timekeeping import DAY, HOUR
from hkdask._plot import save_plot
from tests.rules.test_timetable import ZONED, night

pytestmark = pytest.mark.filterwarnings("error")


def bars(panel, name):
    """The row of each bar, and where it begins and ends."""
    (drawn,) = (collection for collection in panel.collections if collection.get_gid() == name)
    boxes = [path.get_extents() for path in drawn.get_paths()]
    return [(round((box.y0 + box.y1) / 2), box.x0, box.x1) for box in boxes]


def test_each_stop_has_its_window_and_its_visit_on_a_clock():
    axes = hkdask.solve(night(ZONED)).plot()
    assert pyplot.gca() is axes
    pyplot.close(axes.figure)
    _, panel = axes.figure.axes
    names = [name.get_text() for name in panel.get_yticklabels()]
    assert names == ["(1) Depot", "(2) Ash", "(3) Birch", "(1) Depot"]
    edge = panel.get_xlim()[1]
    assert bars(panel, "window")[1:3] == [(1, 23 * HOUR, 23 * HOUR + 600), (2, DAY + 1800, edge)]
    assert bars(panel, "wait") == [(2, DAY - 1800, DAY + 1800)]
    assert bars(panel, "service")[1] == (2, DAY + 1800, DAY + 2400)
    (visits,) = (line for line in panel.lines if line.get_gid() == "visits")
    assert list(visits.get_xdata()) == [23 * HOUR, 23 * HOUR + 600, DAY + 1800, DAY + HOUR]
    ticks = {label.get_position()[0]: label.get_text() for label in panel.get_xticklabels()}
    assert ticks[DAY + 1800] == "00:30+1"


def test_a_users_axes_get_the_map_alone():
    axes = Figure().subplots()
    assert hkdask.solve(night(ZONED)).plot(axes) is axes
    assert axes.figure.axes == [axes]


@pytest.mark.parametrize(
    ("instance", "summary"),
    [
        (Instance([[0]], service=0), "From 0 to 0"),
        (Instance([[0, 2], [3, 0]], ["$a", "$b{$"], service=1), "From 0 to 7"),
        (Instance([[0, 2], [3, 0]], windows=[(10**12, 10**13), None]), "driving 5"),
    ],
)
def test_plain_numbers_are_drawn_too(instance, summary, tmp_path):
    save_plot(instance, hkdask.solve(instance), tmp_path / "day.svg")
    assert summary in (tmp_path / "day.svg").read_text()


def test_a_long_timetable_names_only_some_rows(monkeypatch):
    monkeypatch.setattr("hkdask._plot.timeline._MOST_ROWS", 3)
    monkeypatch.setattr("hkdask._plot.timeline._CROWDED_ROWS", 2)
    figure = hkdask.solve(night(ZONED)).plot().figure
    pyplot.close(figure)
    _, panel = figure.axes
    assert list(panel.get_yticks()) == [0, 3]
    assert bars(panel, "wait") == [(2, DAY - 1800, DAY + 1800)]
