import pytest

from hkdask._full.table.blocks import Block, Layout
from hkdask._full.table.schedule import Schedule
from hkdask._full.table.subsets import members


@pytest.mark.parametrize("bits", [1, 3])
def test_every_path_has_one_cell_and_its_partner_mirrors_it(bits):
    layout = Layout(7, bits)
    for visited in range(1, 1 << 7):
        for city in members(visited):
            piece, row, index = layout.locate(0, visited, city)
            assert layout.path_at(piece, row, index) == (visited, city)
            assert piece in layout.outputs(layout.producer(piece))
            mirrored = layout.partner(piece, 0), row, layout.shape(piece)[1] - 1 - index
            assert layout.path_at(*mirrored) == (127 ^ visited | 1 << city, city)


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize(("cities", "bits", "workers"), [(3, 1, 1), (9, 7, 3), (27, 4, 1), (28, 7, 4)])
def test_the_closed_forms_count_the_tasks_and_their_work(cities, bits, workers, sides):
    schedule = Schedule(Layout(cities, bits), sides, 2, 2 * workers, workers)
    for stage in range(1, schedule.join + 1):
        tasks = list(schedule.tasks(stage))
        assert len(tasks) == schedule.task_count(stage)
        assert sum(schedule.work(stage, blocks) for blocks in tasks) == schedule.work(stage)


@pytest.mark.parametrize("workers", [2, 3, 4, 5, 8])
def test_placement_is_even_and_keeps_complements_together(workers):
    schedule = Schedule(Layout(30, 8), 1, 2, workers, workers)
    owners = [schedule.owner(Block(0, 15, prefix), workers) for prefix in range(256)]
    assert owners == owners[::-1]
    assert max(map(owners.count, range(workers))) <= 1.15 * 256 / workers
