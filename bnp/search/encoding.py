"""Python data as JSON and back, without importing anything or calling a stored function.

An object is restored only if its class is already defined and is plain data: a dataclass, a named
tuple, an enumeration or a decision. Its attributes are set directly, so no constructor runs.
"""

import base64
import dataclasses
import gc
import math
import sys
import zlib
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from typing import Any

import numpy as np

_COLLECTIONS = {"tuple": tuple, "set": set, "frozenset": frozenset}
_AS_TEXT = {"float": float, "fraction": Fraction, "decimal": Decimal}
_ARRAY_KINDS = "biufU"


class NotData(ValueError):
    """A value cannot be written, or its class is not there when it is read."""


def encode(value: Any) -> dict[str, Any]:
    """Return a value in JSON's types. An object that occurs many times is written once."""
    encoder = _Encoder()
    return {"value": encoder.encode(value), "objects": encoder.objects}


def decode(document: dict[str, Any]) -> Any:
    decoder = _Decoder()
    for entry in document["objects"]:
        decoder.objects.append(decoder.decode(entry))
    return decoder.decode(document["value"])


class _Encoder:
    def __init__(self) -> None:
        self.objects: list[Any] = []
        self._places: dict[int, tuple[int, Any]] = {}  # holds each object, so its id stays its own

    def encode(self, value: Any) -> Any:
        kind = type(value)
        if kind in (int, str, bool, type(None)) or (kind is float and math.isfinite(value)):
            return value
        if kind is list:
            return [self.encode(entry) for entry in value]
        if kind in (tuple, set, frozenset):
            return {kind.__name__: [self.encode(entry) for entry in value]}
        if kind in _AS_TEXT.values():
            return {kind.__name__.lower(): str(value)}
        if isinstance(value, dict):
            return {"dict": [[self.encode(key), self.encode(each)] for key, each in value.items()]}
        if kind is bytes:
            return {"bytes": _packed(value)}
        if kind is range:
            return {"range": [value.start, value.stop, value.step]}
        if isinstance(value, np.generic) and value.dtype.kind in _ARRAY_KINDS:
            return self.encode(value.item())
        if id(value) not in self._places:
            self.objects.append(self._object(value))
            self._places[id(value)] = len(self.objects) - 1, value
        return {"object": self._places[id(value)][0]}

    def _object(self, value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.dtype.kind in _ARRAY_KINDS:
            return {"array": [value.dtype.str, list(value.shape), _packed(value.tobytes())]}
        if not _is_data(type(value)):
            raise NotData(f"{value!r:.60} is not plain data")
        if isinstance(value, Enum):
            state = self.encode(value.name)
        elif isinstance(value, tuple):
            state = self.encode(list(value))
        else:
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            names = dict.fromkeys(
                [*(field.name for field in fields), *getattr(value, "__dict__", ())]
            )
            state = {name: self.encode(getattr(value, name)) for name in names}
        return {"instance": [_name_of(type(value)), state]}


class _Decoder:
    def __init__(self) -> None:
        self.objects: list[Any] = []
        self._classes: dict[str, type] = {}

    def decode(self, entry: Any) -> Any:
        if isinstance(entry, list):
            return [self.decode(each) for each in entry]
        if not isinstance(entry, dict):
            return entry
        ((tag, content),) = entry.items()
        if tag in _COLLECTIONS:
            return _COLLECTIONS[tag](self.decode(content))
        if tag in _AS_TEXT:
            return _AS_TEXT[tag](content)
        match tag:
            case "object":
                return self.objects[content]
            case "dict":
                return dict(self.decode(content))
            case "bytes":
                return _unpacked(content)
            case "range":
                return range(*content)
            case "array" if np.dtype(content[0]).kind in _ARRAY_KINDS:
                return np.frombuffer(_unpacked(content[2]), content[0]).reshape(content[1]).copy()
            case "instance":
                return self._instance(*content)
        raise NotData(f"{tag!r:.60} is no known kind of data")

    def _instance(self, name: str, state: Any) -> Any:
        if name not in self._classes:
            self._classes[name] = _class_named(name)
        if issubclass(kind := self._classes[name], Enum):
            return kind[state]
        if issubclass(kind, tuple):
            return tuple.__new__(kind, self.decode(state))
        instance: Any = object.__new__(kind)
        for field, value in state.items():
            if field.startswith("__") or isinstance(getattr(kind, field, None), property):
                raise NotData(f"{name} has no field {field!r:.60}")
            object.__setattr__(instance, field, self.decode(value))
        return instance


def _is_data(kind: type) -> bool:
    if hasattr(kind, "__del__"):
        return False
    is_named_tuple = issubclass(kind, tuple) and hasattr(kind, "_fields")
    is_record = dataclasses.is_dataclass(kind) or getattr(kind, "_is_data", False)
    return is_record or is_named_tuple or issubclass(kind, Enum)


def _name_of(kind: type) -> str:
    """A class that its package exports goes by that name, which outlasts moves inside it."""
    package = kind.__module__.partition(".")[0]
    is_exported = vars(sys.modules.get(package, sys)).get(kind.__qualname__) is kind
    return f"{package if is_exported else kind.__module__}:{kind.__qualname__}"


def _class_named(name: str) -> type:
    module, _, path = name.partition(":")
    found: Any = sys.modules.get(module)
    for part in path.split("."):
        found = getattr(found, "__dict__", {}).get(part)
    if not isinstance(found, type):  # it may be defined inside a function
        gc.collect()
        kinds = [kind for kind in gc.get_objects() if issubclass(type(kind), type)]
        kinds = [kind for kind in kinds if (kind.__module__, kind.__qualname__) == (module, path)]
        if len(kinds) != 1:
            raise NotData(f"the class {name:.100} is defined {len(kinds)} times, not once")
        found = kinds[0]
    if not _is_data(found):
        raise NotData(f"the class {name:.100} is not plain data")
    return found


def _packed(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data, 1)).decode()


def _unpacked(text: str) -> bytes:
    return zlib.decompress(base64.b64decode(text))
