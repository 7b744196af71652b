"""Which columns of a list of stops hold rules."""

from collections.abc import Callable
from dataclasses import dataclass
from reprlib import repr as brief

from hkdask._base import headings
from hkdask._base.errors import InputError
from hkdask._base.text import listed_briefly
from hkdask._formats.common.numbers import is_number, parse_number
from hkdask._formats.common.quantities import is_time_unit, terms_of, with_usual_units
from hkdask._formats.tables.grid import Grid
from hkdask._formats.tables.stops.moments import end_in, is_blank, is_range, is_time
from hkdask._formats.tables.weights import typed

# A heading has a timed role only if all its words are among these, or are units.
_OPENS = "earliest open opens opening ready release twstart twopen readytime"
_CLOSES = "latest close closes closing due deadline twend twclose duedate duetime"
_FROM = "start starts begin from after early lower von ab starttime"  # these need times below them,
_UNTIL = (
    "end ends finish to until till before by late upper bis endtime"  # or a word for a window beside them
)
_WINDOW = "window windows tw timewindow timewindows slot timeslot zeitfenster"
_SERVICE = "service servicetime duration dwell unload unloading loading handling stay"
_FILLERS = (
    "time times date datetime day hours delivery deliver visit stop job task arrival arrive eta appointment "
    "available local utc unix epoch est estimated"
)
_SMALL_WORDS = "at of in on site hh mm ss min max"
_NEGATED = {"not before": "earliest", "not after": "latest"}
_NEGATED |= {"no earlier than": "earliest", "no later than": "latest", "ready by": "earliest"}
_KNOWN = {*" ".join([_OPENS, _CLOSES, _FROM, _UNTIL, _WINDOW, _SERVICE, _FILLERS, _SMALL_WORDS]).split()}

_ORDER = "order shipment job request parcel pair booking trip consignment"
_NUMBER = "id no nr number ref reference code #"
_PICKUP = "pickup pickups pick p pu collect collection load loading abholung abholen recogida collecte"
_DELIVERY = (
    "delivery deliveries deliver d del dlv do drop dropoff unload unloading lieferung liefern zustellung "
    "entrega livraison"
)
_DEPOT = "depot"

WINDOW_ROLES = ("earliest", "latest", "window")
TIMED_ROLES = (*WINDOW_ROLES, "service")


@dataclass(frozen=True, eq=False)
class Column:
    grid: Grid
    place: int
    heading: str

    def cell(self, row: int) -> str:
        return typed(self.grid.rows[row][self.place])

    @property
    def cells(self) -> list[str]:
        return list(map(typed, self.grid.column(self.place)))

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if not is_blank(cell)]

    @property
    def name(self) -> str:
        return str(self.heading) or str(self.place + self.grid.margin + 1)

    def mostly(self, test: Callable[[str], object]) -> bool:
        sample = self.filled[:50]
        return 2 * sum(bool(test(cell)) for cell in sample) > len(sample)

    def error(self, row: int, message: str) -> InputError:
        return self.grid.error(self.grid.rows[row], self.place, message)


Roles = dict[str, list[Column]]


def roles_of(columns: list[Column]) -> Roles:
    """The columns of each role that is there: a timed one, order, kind, before or after."""
    roles: Roles = {}
    for column in columns:
        if column.filled and (role := _role_of(column)):
            roles.setdefault(role, []).append(column)
    if roles.keys().isdisjoint(WINDOW_ROLES):
        roles |= _bare_ends(columns)
    for role in "earliest", "latest":
        if outright := [column for column in roles.get(role, []) if role in headings.words(column.heading)]:
            roles[role] = [column for column in roles[role] if column in outright or not _is_plain(column)]
    given = {role for role, found in roles.items() if any(map(_is_assigned, found))}
    if given & {"earliest", "latest", "window"}:
        given |= {"window", "earliest", "latest"} if "window" in given else {"window"}
    roles = {
        role: [c for c in found if role not in given or _is_assigned(c)] for role, found in roles.items()
    }
    return {role: found for role, found in roles.items() if found}


def _is_plain(column: Column) -> bool:
    """Whether a heading is a mere "start" or "to", which need not speak of a window."""
    words = headings.words(column.heading)
    return not _is_assigned(column) and len(words) == 1 and words[0] in f"{_FROM} {_UNTIL}".split()


def _bare_ends(columns: list[Column]) -> Roles:
    """Columns such as "start" and "end" are a window if they hold numbers that rise from one to the other."""
    plain = [column for column in columns if _is_plain(column) and column.mostly(is_number)]
    plain = [column for column in plain if not _pair_role(column, headings.words(column.heading))]
    sides = {_side_of(headings.words(column.heading)): column for column in plain}
    if len(plain) != 2 or len(sides) != 2:
        return {}
    cells = zip(sides["earliest"].cells, sides["latest"].cells, strict=True)
    ends = [(parse_number(opens), parse_number(closes)) for opens, closes in cells]
    rises = [opens < closes for opens, closes in ends if opens is not None and closes is not None]
    return {role: [column] for role, column in sides.items()} if 2 * sum(rises) > len(rises) else {}


def _side_of(words: list[str]) -> str:
    return "earliest" if set(words).isdisjoint(_UNTIL.split()) else "latest"


def _is_assigned(column: Column) -> bool:
    return isinstance(column.heading, headings.Assigned)


def _role_of(column: Column) -> str:
    if isinstance(column.heading, headings.Assigned):
        role = column.heading.role
        if role in ("earliest", "latest") and column.mostly(is_range):
            return "window"
        return role if role in TIMED_ROLES else ""
    words = [word for part in headings.words(column.heading) if (word := part.strip("0123456789"))]
    return _timed_role(column, words) or _pair_role(column, words)


def _timed_role(column: Column, words: list[str]) -> str:
    phrase = with_usual_units(" ".join(words))
    for negation, side in _NEGATED.items():
        phrase = phrase.replace(negation, side)
    words = phrase.split()
    if not words or not all(word in _KNOWN or is_time_unit(word) for word in words):
        return ""

    def says(names: str) -> bool:
        return not set(words).isdisjoint(names.split())

    if not column.mostly(lambda cell: is_time(cell) or any(map(str.isdigit, cell))):
        return ""  # such as "open: yes"
    has_times = column.mostly(is_time)
    is_window = says(_WINDOW)
    if (is_window or has_times or column.mostly(_is_bare_range)) and not column.mostly(_is_one_time):
        return "window"
    if says("earliest latest"):
        return "earliest" if says("earliest") else "latest"
    is_timed = has_times or is_window or says(f"{_OPENS} {_CLOSES} time starttime endtime")
    if is_timed and (says(_FROM) or says(_UNTIL)):
        return _side_of(words)
    if says(_OPENS) or says(_CLOSES):
        return "latest" if says(_CLOSES) else "earliest"
    if says(_SERVICE) or says("site") or (says("stop visit") and not has_times and len(words) > 1):
        return "service" if column.mostly(_is_a_length_of_time) else ""
    if (is_window or (has_times and says("time"))) and says("min max"):
        return "latest" if says("max") else "earliest"
    return "window" if is_window else ""


def _is_a_length_of_time(cell: str) -> bool:
    return is_number(cell) or terms_of(with_usual_units(cell)) is not None


def _is_bare_range(cell: str) -> bool:
    """Such as 0800-1000. One such as 5-10 could as well be minutes of service."""
    return is_range(cell) and sum(map(str.isdigit, cell)) > 5


def _is_one_time(cell: str) -> bool:
    try:
        end_in(cell)
    except ValueError:
        return False
    return not is_range(cell)


def _pair_role(column: Column, words: list[str]) -> str:
    rest = [word for word in words if word not in _NUMBER.split()]
    if len(rest) == 1 and rest[0] in _ORDER.split():
        return "order"
    kinds = set(map(kind_of, column.filled))
    if kinds & {"pickup", "depot"} and (column.mostly(kind_of) or "type" in words):
        return "kind"
    rest = [
        word for word in words if word not in ("must", "come", "comes", "be", "visit", "stop", "id", "name")
    ]
    return {"before": "before", "after": "after", "predecessor": "after", "successor": "before"}.get(
        " ".join(rest), ""
    )


def kind_of(cell: str) -> str:
    """One of pickup, delivery and depot, or ""."""
    word = "".join(headings.words(cell))
    kinds = {"pickup": _PICKUP, "delivery": _DELIVERY, "depot": _DEPOT}
    return next((kind for kind, names in kinds.items() if word in names.split()), "")


def listed(columns: list[Column]) -> str:
    return listed_briefly([brief(column.name) for column in columns])


def only(roles: Roles, role: str) -> Column | None:
    """The column of a role that no two columns can share."""
    columns = roles.get(role, [])
    if len(columns) > 1:
        raise clash(columns[0], columns[1], role)
    return columns[0] if columns else None


def clash(first: Column, second: Column, role: str) -> InputError:
    cause = f"could both be the {role}"
    if role in WINDOW_ROLES:
        cause = "make two windows for one stop, and hkdask keeps only one"
    way = "remove one"
    if role in TIMED_ROLES:
        way = f"choose with --column {'earliest' if role == 'window' else role}=HEADING"
    grid = second.grid
    message = f"{brief(first.name)} and {brief(second.name)} {cause}: {way}"
    return grid.error(grid.header or grid.rows[0], second.place, message)
