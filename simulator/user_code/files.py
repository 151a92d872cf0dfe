"""Running a user's file by its path, with the modules beside it as its own."""

import builtins
import importlib.util
import sys
import threading
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

from scenarios import InputError
from scenarios.errors import brief, suggest
from simulator.user_code.origin import OUR_PACKAGES, is_library

_IMPORTING = threading.RLock()


def run_file(path: Path, holds: str) -> ModuleType:
    """It runs by its path, so that even one called `policies.py` works."""
    if not path.is_file():
        raise InputError(f"There is no {holds} file {brief(str(path))}.")
    folder = _folder(path.resolve().parent)
    module = folder.new_module(f"acisim_policy_{uuid.uuid4().hex}")
    module.__file__ = str(path.resolve())
    # Dataclasses need the module listed while it runs. Unlisted afterwards, it pickles by value.
    sys.modules[module.__name__] = module
    try:
        with folder.importable():
            exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"{path} failed to load: {type(error).__name__}: {error}") from error
    finally:
        del sys.modules[module.__name__]
    return module


def defined_in(module: ModuleType, path: Path, name: str) -> Any:
    if name not in vars(module):
        defined = [
            key
            for key, value in vars(module).items()
            if getattr(getattr(value, "__wrapped__", value), "__module__", None) == module.__name__
        ]
        hint = suggest(name, defined) if defined else "It defines no function or class."
        raise InputError(f"{path} has nothing called {brief(name)}. {hint}")
    return vars(module)[name]


class _Folder:
    """The modules of one folder. Python lists them only while that folder's code imports.

    So two folders can each have a `helpers.py`, even for an import inside a function.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._builtins = vars(builtins) | {"__import__": self._import}
        self._modules: dict[str, ModuleType] = {}
        self._imported: dict[object, ModuleType] = {}  # A policy may import in every period.
        self._names: set[str] = set()
        self._is_importable = False

    def new_module(self, name: str) -> ModuleType:
        module = ModuleType(name)
        vars(module)["__builtins__"] = self._builtins
        return module

    @contextmanager
    def importable(self) -> Iterator[None]:
        with _IMPORTING:
            if self._is_importable:
                yield
                return
            self._names = {name for name in self._listed() if self._is_private(name)}
            hidden = self._take_modules()
            sys.modules.update(self._modules)
            sys.meta_path.insert(0, self)
            self._is_importable = True
            try:
                yield
            finally:
                self._is_importable = False
                sys.meta_path.remove(self)
                self._modules = self._take_modules()
                sys.modules.update(hidden)

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name.partition(".")[0] not in self._names:
            return None
        spec = PathFinder.find_spec(name, path or [str(self._path)])
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader.create_module = lambda spec: self.new_module(spec.name)  # type: ignore[method-assign]
        return spec

    def _import(
        self,
        name: str,
        globals: dict[str, Any] | None = None,
        locals: object = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> ModuleType:
        importer = (globals or {}).get("__file__")
        key = name, importer, tuple(fromlist or ()), level
        if key not in self._imported:
            if not level:
                self._refuse_twin(name.partition(".")[0], importer)
            with self.importable():
                self._imported[key] = builtins.__import__(name, globals, None, fromlist, level)
        return self._imported[key]

    def _refuse_twin(self, name: str, importer: str | None) -> None:
        """Either of two modules with one name could be meant, unless one is the importer itself."""
        beside = next(filter(Path.is_file, self._sources(name)), None)
        if beside and importer not in (None, str(beside)) and self._is_taken(name):
            whose = "acisim's own package" if name in OUR_PACKAGES else "an installed module"
            raise ImportError(f"{beside} has the name of {whose}. Rename it, as to my_{name}.")

    def _listed(self) -> set[str]:
        paths = (each for each in self._path.iterdir() if each.suffix in ("", ".py", ".so", ".pyd"))
        return {name for each in paths if (name := each.name.partition(".")[0]).isidentifier()}

    def _is_private(self, name: str) -> bool:
        """Not so a module that Python finds here anyway, which the user's script may share."""
        return name in self._modules or not (self._is_on_path(name) or self._is_taken(name))

    def _is_taken(self, name: str) -> bool:
        if self._is_on_path(name):
            return False
        place = _usual_place(name)
        is_standard = name in sys.stdlib_module_names or name in OUR_PACKAGES
        return is_standard or (place is not None and is_library(str(place)))

    def _is_on_path(self, name: str) -> bool:
        return _usual_place(name) in self._sources(name)

    def _sources(self, name: str) -> tuple[Path, Path]:
        return self._path / f"{name}.py", self._path / name / "__init__.py"

    def _take_modules(self) -> dict[str, ModuleType]:
        names = [name for name in sys.modules if name.partition(".")[0] in self._names]
        return {name: sys.modules.pop(name) for name in names}


_folder = cache(_Folder)


def _usual_place(name: str) -> Path | None:
    """The file that a plain import of `name` gives."""
    try:
        spec = importlib.util.find_spec(name)
    except ValueError:  # It is imported already, by a loader that records no origin.
        return None
    return Path(spec.origin).resolve() if spec and spec.has_location and spec.origin else None
