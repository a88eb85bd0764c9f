"""Read a study from YAML, TOML or JSON, and say plainly what is wrong with one."""

import json
import tomllib
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from hedgemodels.errors import HedgeModelsError


def read_spec(path: Path) -> dict[str, Any]:
    """The file's top-level mapping. Its suffix gives the format."""
    parsers: dict[str, Callable[[str], Any]] = {
        ".yaml": _yaml,
        ".yml": _yaml,
        ".toml": tomllib.loads,
        ".json": _json,
    }
    parse = parsers.get(path.suffix.lower())
    if parse is None:
        raise HedgeModelsError(f"{path}: a spec's name must end in {', '.join(parsers)}.")
    try:
        found = parse(_decode(path.read_bytes()))
    except OSError as error:
        raise HedgeModelsError(
            f"Cannot read the spec {path}: {error.strerror}. Check the path, or start one with "
            "`hedgemodels init`."
        ) from None
    except UnicodeError:
        raise HedgeModelsError(f"{path} is not Unicode text. Save it as UTF-8.") from None
    except (ValueError, yaml.YAMLError) as error:
        raise HedgeModelsError(f"Cannot read the spec {path}: {error}") from None
    if not isinstance(found, dict):
        raise HedgeModelsError(
            f"{path} must hold keys such as spot, futures, models and exposure. "
            "`hedgemodels init` writes an example."
        )
    return found


def explain(error: ValidationError) -> str:
    """One line for each fault, led by its key, as in `models.0.priors.kappa`."""
    lines = []
    for fault in error.errors():
        key = ".".join(str(part) for part in fault["loc"])
        message = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "missing":
            message = "this key is required"
        elif fault["type"] != "value_error" and isinstance(fault["input"], str | int | float):
            message += f", not {fault['input']!r}"
        lines.append(f"{key}: {message}" if key else message)
    return "\n".join(lines)


def _decode(raw: bytes) -> str:
    # Finds UTF-8, UTF-16 and UTF-32, with or without a byte-order mark.
    return raw.decode(json.detect_encoding(raw))


def _unique(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    found: dict[Any, Any] = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"the key {key!r} is repeated; keep one")
        found[key] = value
    return found


def _json(text: str) -> Any:
    return json.loads(text, object_pairs_hook=_unique)


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, where PyYAML would keep the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    line = key.start_mark.line + 1
                    raise ValueError(f"the key {key.value!r} is repeated on line {line}; keep one")
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def _yaml(text: str) -> Any:
    return yaml.load(text, Loader=_Loader)
