"""Experiments, as TOML files describe them."""

import functools
import itertools
import logging
import tomllib
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import hkdask
from hkdask import InputError
from hkdask._model.options import DEVICES
from pipelines.instances import FAMILIES

_log = logging.getLogger("pipelines")

BUILT_IN = {path.stem: path for path in sorted((Path(__file__).parent / "experiments").glob("*.toml"))}

# Each method, and the settings that it takes besides the instance, the threads and the repeats.
_ENGINE = "workers", "prefix_bits", "cell", "memory_limit", "device"
_SETTINGS: dict[str, tuple[str, ...]] = {
    "hkdask": (*_ENGINE, "store"),
    "bounded": ("workers", "memory_limit", "store", "rounds"),
    "no-join": _ENGINE,
    "solve-many": ("workers", "device", "count"),
    "plain-io": ("store",),
    "projection": ("workers", "memory_limit", "device"),
    **dict.fromkeys(["command", "first-command", "table-size", "m0", "m1", "m2", "m0-c", "m2-c"], ()),
    **dict.fromkeys(["python-tsp", "held-karp", "cp-sat", "didp"], ()),
}
# Old names of methods, which a TOML file may still use.
_RENAMED = {"full-sweep": "no-join"}
# Where each kind of public file is, in the folder that --tsplib names.
_PUBLIC = {"tsplib": ["*", "tsplib/*", "roads/*", "large/*"], "windows": ["windows/*/*"]}
_CHOICES = {
    "method": list(_SETTINGS),
    "cell": ["auto", "uint16", "uint32", "uint64", "float64"],
    "store": ["none", "prev", "no-prev"],
    "device": list(DEVICES),
}


@dataclass(frozen=True)
class Case:
    """One row of the results. docs/experiments.md explains the fields."""

    method: str = "hkdask"
    instance: str = "random"
    n: int = 20
    seed: int = 0
    threads: int = 2
    workers: int = 0
    prefix_bits: int = 0
    cell: str = "auto"
    store: str = "none"
    memory_limit: str = ""
    device: str = "cpu"
    rounds: int = 0
    count: int = 1
    repeats: int = 3

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            kind = type(getattr(Case, name))
            if type(value) is not kind:
                raise InputError(
                    f"{name} must be {'a whole number' if kind is int else 'text'}, not {value!r}"
                )
            if name in _CHOICES and value not in _CHOICES[name]:
                raise InputError(f"{name} must be one of {', '.join(_CHOICES[name])}, not {value!r}")
            if isinstance(value, int) and value < (name in ("n", "threads", "count", "repeats")):
                raise InputError(f"{name} cannot be {value}")
        for name in *_ENGINE, "store", "rounds", "count":
            if getattr(self, name) != getattr(Case, name) and name not in _SETTINGS[self.method]:
                raise InputError(f"{name} does not apply to {self.method}: give that a [[sweep]] of its own")
        if (self.method, self.store) == ("bounded", "no-prev"):
            raise InputError("the bounded method always stores prev")
        if self.instance not in FAMILIES and not Path(self.instance).is_file():
            raise InputError(
                f"instance must be a file or one of {', '.join(FAMILIES)}, not {self.instance!r}"
            )

    @property
    def key(self) -> tuple[str, ...]:
        return tuple(map(str, vars(self).values()))


CASE_FIELDS = [each.name for each in fields(Case)]


@dataclass(frozen=True)
class Figure:
    name: str
    title: str
    x: str = "n"
    y: str = "seconds"
    series: list[str] = field(default_factory=lambda: ["method"])
    panels: str = ""
    where: dict[str, Any] = field(default_factory=dict)
    relative_to: dict[str, Any] = field(default_factory=dict)
    ylabel: str = ""
    log: bool = False
    spread: bool = False


@dataclass(frozen=True)
class Experiment:
    name: str
    cases: list[Case]
    figures: list[Figure]
    timeout: float  # for one case, in seconds
    assume: dict[str, float]  # for projections


def load(name: str, quick: bool, tsplib: Path | None) -> Experiment:
    """A built-in experiment, or the one in a file."""
    path = BUILT_IN.get(name, Path(name))
    if not path.is_file():
        raise InputError(f"{name} is no file, and none of: all, {', '.join(BUILT_IN)}")
    try:
        document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        _only_known(document, ["timeout", "assume", "defaults", "sweep", "figure"])
        document = _with_new_names(document)
        sweeps = [document.get("defaults", {}) | sweep for sweep in document["sweep"]]
        cases = [case for sweep in sweeps for case in _expand(sweep, quick, tsplib)]
        for figure in document.get("figure", []):
            _only_known(figure, [each.name for each in fields(Figure)])
        figures = [Figure(**figure) for figure in document.get("figure", [])]
        timeout = float(document.get("timeout", 3600))
    except KeyError:
        raise InputError(f"{path}: there is no [[sweep]]") from None
    except (ValueError, TypeError) as error:
        raise InputError(f"{path}: {error}") from None
    # The cases of one instance run one after another, so that their ratios see the machine in one state.
    cases.sort(key=lambda case: (case.n, case.instance, case.seed))
    return Experiment(path.stem, list(dict.fromkeys(cases)), figures, timeout, document.get("assume", {}))


def _with_new_names(value: Any, key: str = "") -> Any:
    """A part of a TOML file, with old names replaced in every `method`: a sweep's or a figure's."""
    if isinstance(value, dict):
        return {name: _with_new_names(each, name) for name, each in value.items()}
    if isinstance(value, list):
        return [_with_new_names(each, key) for each in value]
    return _RENAMED.get(value, value) if key == "method" else value


def _only_known(table: dict[str, Any], known: list[str]) -> None:
    for key in table:
        if key not in known:
            raise InputError(f"unknown key {key!r}; the keys here are {', '.join(known)}")


def _expand(sweep: dict[str, Any], quick: bool, tsplib: Path | None) -> list[Case]:
    """Every combination of a sweep's values."""
    smaller = sweep.pop("quick", {})
    if quick and smaller is False:
        return []
    sweep |= {"repeats": 1, **smaller} if quick else {}
    _only_known(sweep, CASE_FIELDS)
    axes = {key: value if isinstance(value, list) else [value] for key, value in sweep.items()}
    cases = []
    for values in itertools.product(*axes.values()):
        chosen = dict(zip(axes, values, strict=True))
        instance = chosen.get("instance", Case.instance)
        if instance in _PUBLIC:  # n is then the largest size to take
            del chosen["instance"]
            found = _public_files(tsplib, instance) if tsplib else {}
            small = {file: n for file, n in found.items() if n <= chosen.get("n", Case.n)}
            cases += [replace(Case(**chosen), instance=file, n=n) for file, n in small.items()]
        elif instance in FAMILIES or not Path(instance).is_file():
            cases.append(Case(**chosen))
        else:
            cases.append(replace(Case(**chosen), n=hkdask.read(instance).n))
    return cases


@functools.cache
def _public_files(folder: Path, kind: str) -> dict[str, int]:
    """The cities of each instance."""
    sizes = {}
    paths = [path for pattern in _PUBLIC[kind] for path in folder.glob(pattern) if path.is_file()]
    for path in sorted(
        path for path in paths if kind == "windows" or path.suffix in (".tsp", ".atsp", ".txt")
    ):
        try:
            sizes[str(path)] = hkdask.read(path).n
        except InputError as error:
            _log.warning("Left out: %s", error)
    return sizes
