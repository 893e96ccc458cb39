"""Tells one Python model from another, so that a journal is never used for the wrong one.

A model is taken apart into named parts: its code, and every value and function that the code can
reach. What a run itself changes is working state, which the journal notes and then ignores.
What cannot be taken apart is listed, so that a run can check it.
"""

import dataclasses
import functools
import hashlib
import importlib
import importlib.util
import inspect
import io
import numbers
import random
import site
import sys
import sysconfig
import tempfile
import threading
from collections import defaultdict, deque
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PurePath
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from subsetsim.evaluation.code import hidden, instructions, source
from subsetsim.problem.digest import digest

Parts = dict[str, str]

_MOST_ITEMS = 200  # a larger collection is one part
_BITS = 40  # of a number: its last ones depend on the processor that computed it
_SOURCE, _BYTECODE = " (source)", f" ({sys.implementation.cache_tag})"
_REST = f" ({sys.implementation.cache_tag}, keywords and handlers)"
_LATER = " (beside)"  # marks a part that version 0.2 did not read
_MOST_INSTALLED = 300  # functions of an installed package, beyond which its code is not read
_PLAIN_COLLECTIONS = {*sys.stdlib_module_names, "numpy"}  # others may hold more than their items
_OF_PYTHON = (staticmethod, type(None))  # what `__new__` is in a class that is written in it
_STATELESS = (type(threading.Lock()), type(threading.RLock()))
_REAL = "~"  # marks the digest of a real number, or of an array
_READS_ANY_ATTRIBUTE = {"getattr", "vars", "__dict__", "attrgetter", "globals", "eval"}
_RANDOM = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
_LIBRARIES = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())


class _TooLarge(Exception):
    pass


def model_parts(model: Any) -> tuple[Parts, list[str]]:
    """Also the names of those that could not be read."""
    try:
        walk = _Walk(model)
    except _TooLarge:
        walk = _Walk(model, reads_package=False)
        walk.unread.append("the code of its package")
    return walk.parts, walk.unread


def unproven(before: Parts, after: Parts) -> list[str]:
    """Parts that may differ although `changed` lists none, where an earlier release read less."""
    if not before.keys() & after.keys():
        return ["the model"]
    sources = (name.removesuffix(_SOURCE) for name in before if name.endswith(_SOURCE))
    edited = (it for it in sources if after.get(it + _SOURCE) not in (None, before[it + _SOURCE]))
    unseen = [it for it in after if it.endswith(_LATER) and it not in before]
    return [*(it for it in edited if it + _REST not in before), *unseen]


def changed(before: Parts, after: Parts, state: Mapping[str, str] | None = None) -> list[str]:
    """The names of the parts that differ. Bytecode decides where both have it, else the source.

    `state` has the parts that runs changed, as they left them. A counter or a cache may be
    anything, but real numbers must be as they first were, or as they were left.
    """
    state, names = state or {}, []
    for name, old in before.items():
        new, bytecode = after.get(name, old), name.removesuffix(_SOURCE) + _BYTECODE
        real = old.startswith(_REAL) and new.startswith(_REAL)
        excused = name in state and (not real or new == state[name])
        excused |= name.endswith(_SOURCE) and bytecode in before and bytecode in after
        if new != old and not excused:
            names.append(name)
    return names


def with_state(state: Mapping[str, str], at_start: Parts, now: Parts) -> dict[str, str]:
    return {**state, **{name: now[name] for name in changed(at_start, now)}}


class _Walk:
    """Each value gives a part for itself, which also tells which further parts it has."""

    def __init__(self, model: Any, whole: bool = False, reads_package: bool = True) -> None:
        self.parts: Parts = {}
        self.unread: list[str] = []
        self._whole, self._n_installed = whole, 0
        self._queue = deque([("model" if reads_package else "the installed model", model)])
        # These are read last, so that every other part has the name that older journals give it.
        self._later: list[tuple[str, Any]] = []
        self._seen: dict[int, tuple[str, Any]] = {}
        self._names = {"__call__"}  # that any code has used so far
        self._holders: list[tuple[str, dict[str, Any]]] = []  # of attributes that none has used yet
        self._package = _package_of(model.func if isinstance(model, functools.partial) else model)
        self._package = self._package if reads_package else ""
        while self._queue or self._later:
            name, value = self._queue.popleft() if self._queue else self._later.pop(0)
            real = isinstance(value, float | np.floating | np.ndarray)
            self.parts[name] = _REAL * real + digest(self._describe(name, value))[:12]
            for holder, attributes in () if self._queue else self._holders:
                used = attributes.keys() & self._names
                used = set(attributes) if self._names & _READS_ANY_ATTRIBUTE else used
                if self._names & _READS_ANY_ATTRIBUTE:  # one that is absent counts too
                    self.parts.setdefault(f"{holder} (attributes)", digest(sorted(used))[:12])
                self._add(holder, {key: attributes.pop(key) for key in sorted(used)})

    def _add(self, name: str, members: Mapping[str, Any]) -> None:
        self._queue.extend((f"{name}.{key}", value) for key, value in members.items())

    def _describe(self, name: str, value: Any) -> object:
        if isinstance(value, numbers.Number | np.generic | str | bytes | None):
            return _plain(value)
        if isinstance(value, PurePath):  # a scratch folder has a new name each time
            scratch = value.parent == Path(tempfile.gettempdir()) and len(value.stem) >= 8
            return "scratch" if scratch and Path(value).is_dir() else str(value)
        if isinstance(value, _RANDOM):  # its state is noise, and so is a seed from the system
            seeds = getattr(getattr(value, "bit_generator", value), "seed_seq", None)
            seed = getattr(seeds, "entropy", 0)
            return seed if isinstance(seed, int) and seed < 2**64 else 0
        if id(value) in self._seen and not isinstance(value, tuple):
            return self._seen[id(value)][0]
        self._seen[id(value)] = name, value  # which keeps its id from being used again
        if isinstance(value, np.ndarray | list | tuple | set | frozenset | deque | dict):
            if self._is_the_users(type(value).__module__):
                self._users_object(name, value, type(value))
            elif isinstance(value, np.ma.MaskedArray):
                self._later.append((f"{name}.mask{_LATER}", np.ma.getmaskarray(value)))
            elif type(value).__module__.partition(".")[0] not in _PLAIN_COLLECTIONS:
                self._cannot_read(name, value)
            if type(value) is defaultdict:
                self._add(name, {"factory": value.default_factory})
            fields = getattr(value, "_fields", None) or getattr(value, "dtype", None)
            return self._collection(name, value), str(fields)
        if isinstance(value, FunctionType):
            return self._function(name, value)
        if isinstance(value, ModuleType):
            if self._is_the_users(value.__name__):
                own = {key: it for key, it in vars(value).items() if not key.startswith("__")}
                self._holders.append((name, own))
            return value.__name__
        return self._object(name, value)

    def _collection(self, name: str, value: Any) -> object:
        if isinstance(value, np.ndarray):
            if value.dtype != object and (self._whole or value.size > _MOST_ITEMS):
                content = _rounded(value) if value.dtype.kind == "f" else value
                return value.shape, hashlib.sha256(content.tobytes()).hexdigest()
            self._queue.append((f"{name}.flat", value.ravel().tolist()))
            return value.shape
        if len(value) > _MOST_ITEMS and not self._whole:
            walk = _Walk(value, whole=True)
            self.unread += [f"a part of {name}"] * bool(walk.unread)
            later = {key: it for key, it in walk.parts.items() if _LATER in key or _REST in key}
            self._later += [(f"{name}{_LATER}", digest(sorted(later.items())))] * bool(later)
            return sorted(it for it in walk.parts.items() if it[0] not in later)
        if isinstance(value, set | frozenset):
            return sorted(map(_key, value))
        if isinstance(value, dict):
            self._add(name, members := {_key(key): item for key, item in value.items()})
            return list(members)
        self._queue.extend((f"{name}[{i}]", item) for i, item in enumerate(value))
        return len(value)

    def _function(self, name: str, function: FunctionType) -> object:
        code, members = function.__code__, {**vars(function), **(function.__kwdefaults__ or {})}
        parameters = code.co_varnames[: code.co_argcount][::-1]
        members.update(zip(parameters, (function.__defaults__ or ())[::-1], strict=False))
        for variable, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # not yet assigned
                members[variable] = cell.cell_contents
        if not self._is_the_users(function.__globals__.get("__name__", "")):
            # A decorator's closure holds the user's function, and its arguments.
            self._add(name, members if "<locals>" in code.co_qualname else {})
            return _package_of(function), function.__name__
        self._n_installed += bool(self._package) and is_installed(_package_of(function))
        if self._n_installed > _MOST_INSTALLED:
            raise _TooLarge
        steps = list(instructions(code, function.__doc__))
        names = {value for _, value in steps if isinstance(value, str)}
        self._names |= names
        wanted = names if {"globals", "eval"} & names else {v for op, v in steps if "GLOBAL" in op}
        members |= {key: function.__globals__[key] for key in wanted & function.__globals__.keys()}
        self._add(name, dict(sorted((members | self._imported(function, steps)).items())))
        self.parts[name + _BYTECODE] = digest(code.co_varnames, code.co_argcount, steps)[:12]
        self.parts[name + _REST] = digest(*hidden(code))[:12]
        in_classes = {v for op, v in steps if op in ("LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")}
        for key in sorted(
            (in_classes - members.keys() - {"__name__"}) & function.__globals__.keys()
        ):
            self._later.append((f"{name}.{key}{_LATER}", function.__globals__[key]))
        self.parts[name + _SOURCE] = digest(source(code) or steps)[:12]
        return "function"

    def _imported(self, function: FunctionType, steps: list[tuple[str, Any]]) -> dict[str, Any]:
        """The user's modules that the function imports when it runs."""
        modules, package = {}, function.__globals__.get("__package__")
        for module in {value for op, value in steps if op == "IMPORT_NAME"}:
            members = (f"{module}.{value}" for op, value in steps if op == "IMPORT_FROM")
            for name in (it.strip(".") for it in (module, *members)):
                for full in (name, f"{package}.{name}") if package else (name,):
                    with suppress(Exception):  # it need not exist
                        if self._is_the_users(full):
                            modules[full] = importlib.import_module(full)
        return modules

    def _object(self, name: str, value: Any) -> object:
        kind = value if isinstance(value, type) else type(value)
        if inspect.ismethod(value):
            self._add(name, {"self": value.__self__, "method": value.__func__})
        elif isinstance(value, functools.partial):
            self._add(name, {"func": value.func, "args": value.args, "keywords": value.keywords})
        elif isinstance(value, property | functools.cached_property):
            self._add(name, {key: getattr(value, key, None) for key in ("fget", "fset", "func")})
        elif self._is_the_users(kind.__module__):
            return self._users_object(name, value, kind)
        elif inner := _wrapped(value):
            self._add(name, {"wrapped": inner})
        elif isinstance(value, type | np.ufunc) or inspect.isroutine(value):
            owner = getattr(value, "__self__", None)
            self._add(name, {} if isinstance(owner, ModuleType) else {"self": owner})
            if not isinstance(value, type) and _hides_its_code(value):
                self._cannot_read(name, value)
            return getattr(value, "__name__", "")
        else:
            try:
                self._library_object(name, value)
            except Exception:
                self._cannot_read(name, value)
        return kind.__name__

    def _cannot_read(self, name: str, value: Any) -> None:
        """A lock, or a file that is only written, has no say in an output."""
        is_log = isinstance(value, io.IOBase) and (value.closed or not value.readable())
        if not (is_log or isinstance(value, _STATELESS)):
            self.unread.append(f"{name} ({type(value).__name__})")

    def _users_object(self, name: str, value: Any, kind: type) -> object:
        """Attributes count once some code names them: a method that only plots does not."""
        bases = [base for base in reversed(kind.__mro__) if self._is_the_users(base.__module__)]
        inherited = {
            f"{base.__name__}.{key}": it for base in bases for key, it in vars(base).items()
        }
        attributes = {key.partition(".")[2]: it for key, it in inherited.items()}
        for key, it in list(attributes.items()):
            if inspect.ismemberdescriptor(it):
                attributes[key] = getattr(value, key, None)
        own = {} if value is kind else dict(getattr(value, "__dict__", {}))
        special = {key: attributes.pop(key) for key in list(attributes) if key.startswith("__")}
        idle = {"__repr__", "__init__", "__post_init__"} if value is not kind else {"__repr__"}
        self._add(name, {k: it for k, it in special.items() if _is_written(it) and k not in idle})
        if value is kind:  # an instance is made later, by an __init__ that nobody wrote
            fields = getattr(kind, "__dataclass_fields__", getattr(kind, "__pydantic_fields__", {}))
            defaults = {key: (it.default, it.default_factory) for key, it in fields.items()}
            self._add(name, {"fields": defaults})
        self._holders.append((name, attributes | own))
        self._holders += [(f"{name}.{base.__name__}", _methods(base)) for base in bases[:-1]]
        if dataclasses.is_dataclass(value) or len(bases) < len(kind.__mro__) - 1:
            self._names |= own.keys()  # code that is not the user's may read them
        if value is not kind and _has_hidden_state(kind):
            self._cannot_read(name, value)
        return kind.__name__

    def _library_object(self, name: str, value: Any) -> None:
        """Such as an interpolator or a table: what pickle would keep of it."""
        if isinstance(reduced := value.__reduce_ex__(4), str):
            return
        given, state, contents = reduced[1], (*reduced[2:3], None)[0], reduced[3:]
        state = state if isinstance(state, dict) else {"state": state}
        self._add(name, {key: it for key, it in state.items() if key != "__doc__"})
        self._add(name, {"arguments": given, "items": [list(it) for it in contents[:2] if it]})

    def _is_the_users(self, module: str) -> bool:
        """Other packages count by name alone, unless the model itself is from that package."""
        package = module.partition(".")[0]
        return package == self._package or not is_installed(package)


def _package_of(value: Any) -> str:
    """The package of a model, unless it only wraps the user's function, as NumPy's does."""
    package = str(getattr(value, "__module__", None)).partition(".")[0]
    return "" if package in {*sys.stdlib_module_names, "numpy", "scipy", "numba"} else package


def is_installed(package: str) -> bool:
    if package in sys.stdlib_module_names:
        return True
    place = getattr(sys.modules.get(package), "__file__", None)
    if package not in sys.modules:
        with suppress(ImportError, ValueError, AttributeError):
            place = importlib.util.find_spec(package).origin  # type: ignore[union-attr]
    return package != "__main__" and str(place).startswith(_LIBRARIES)


def _hides_its_code(routine: Any) -> bool:
    """Compiled code of the user's own, or a wrapper such as `numpy.frompyfunc` makes."""
    if isinstance(routine, np.ufunc):
        return all("O" in it for it in routine.types) or "vectorized" in routine.__name__
    owner = getattr(routine, "__self__", None)
    module = owner.__name__ if isinstance(owner, ModuleType) else getattr(routine, "__module__", "")
    return bool(module) and not is_installed(module.partition(".")[0])


def _has_hidden_state(kind: type) -> bool:
    """Whether it is, or derives from, a compiled class whose members Python does not list."""
    known = (tuple, list, dict, set, frozenset, deque, np.ndarray, BaseException, object)
    compiled = (it for it in kind.__mro__ if not isinstance(vars(it).get("__new__"), _OF_PYTHON))
    return any(it not in known and not issubclass(it, known[:-1]) for it in compiled)


def _wrapped(value: Any) -> Any:
    """The function behind a cache, a static method, `numba.njit` or `numpy.vectorize`."""
    if isinstance(value, staticmethod | classmethod):
        return value.__func__
    own = {} if isinstance(value, type) else getattr(value, "__dict__", {})
    return next((own[key] for key in ("py_func", "pyfunc", "__wrapped__") if key in own), None)


def _methods(kind: type) -> dict[str, Any]:
    return {key: it for key, it in vars(kind).items() if _is_written(it)}


def _is_written(member: Any) -> bool:
    """Whether it is a function from a file, and not one that `dataclass` made."""
    return (
        isinstance(member, FunctionType)
        and member.__code__.co_qualname.endswith(f".{member.__name__}")
        and "__create_fn__" not in member.__code__.co_qualname
    )


def _rounded(numbers: Any) -> Any:
    mantissa, exponent = np.frexp(np.asarray(numbers, dtype=float))
    return np.ldexp(np.round(mantissa * 2**_BITS), exponent - _BITS)


def _plain(value: Any) -> str:
    value = value.item() if isinstance(value, np.generic) else value
    return repr(float(_rounded(value)) if isinstance(value, float) else value)


def _key(key: Any) -> str:
    if isinstance(key, str | numbers.Number | None):
        return repr(key)[:80] if len(repr(key)) <= 80 else digest(key)
    parts = _Walk(key, whole=True).parts.items()
    return digest(sorted(it for it in parts if _LATER not in it[0] and _REST not in it[0]))[:12]
