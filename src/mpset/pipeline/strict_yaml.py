"""Reading a config file, without the silent surprises of YAML 1.1."""

import re
from pathlib import Path
from typing import Any

import yaml

from mpset.errors import InputError, located
from mpset.files import PathLike

_TAG = "tag:yaml.org,2002:"


class _Loader(yaml.SafeLoader):
    """YAML 1.1 takes 1e-3 for text. Here it is a number, and 1e3 is a whole one."""


_Loader.add_implicit_resolver("!whole", re.compile(r"[-+]?\d+[eE]\+?0?\d$"), list("-+0123456789"))
_Loader.add_constructor("!whole", lambda _, node: int(float(node.value)))
_Loader.add_implicit_resolver(
    _TAG + "float", re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), list("-+.0123456789")
)


def _nodes(root: yaml.Node) -> list[yaml.Node]:
    """Each node once, however many aliases name it."""
    found, waiting = {}, [root]
    while waiting:
        if id(node := waiting.pop()) not in found:
            found[id(node)] = node
            if isinstance(node, yaml.MappingNode):
                waiting += [value for _, value in node.value]
            elif isinstance(node, yaml.SequenceNode):
                waiting += node.value
    return list(found.values())


def _refuse_repeated_keys(mapping: yaml.MappingNode) -> None:
    lines: dict[str, int] = {}
    for key, _ in mapping.value:
        if isinstance(key, yaml.ScalarNode) and key.tag != _TAG + "merge":
            line = key.start_mark.line + 1
            if key.value in lines:
                first = lines[key.value]
                place = f"on line {line}" if first == line else f"on lines {first} and {line}"
                raise InputError(f"the key {key.value!r} is given twice, {place}; remove one")
            lines[key.value] = line


def _keep_filters_as_typed(mapping: yaml.MappingNode) -> None:
    """Under `where`, the locations 01 and NO are not the number 1 and false."""
    for key, value in mapping.value:
        for node in _nodes(value) if key.value == "where" else ():
            if isinstance(node, yaml.ScalarNode):
                node.tag = _TAG + "str"


def _parse(text: str) -> Any:
    loader = _Loader(text)
    if (root := loader.get_single_node()) is None:
        return None
    for node in _nodes(root):
        if isinstance(node, yaml.MappingNode):
            _refuse_repeated_keys(node)
            _keep_filters_as_typed(node)
    return loader.construct_document(root)


def read_config(path: PathLike) -> dict[str, Any]:
    """The content of a YAML or JSON config file, not yet checked against the schema."""
    path = Path(path)
    with located(path):
        try:
            text = path.read_text(encoding="utf-8-sig")
            # JSON is YAML, except that it may be indented with tabs.
            content = _parse(text.expandtabs() if path.suffix == ".json" else text)
        except OSError as error:
            raise InputError(f"cannot read this file ({error.strerror})") from None
        except UnicodeDecodeError:
            raise InputError("save this file as UTF-8") from None
        except InputError:
            raise
        except (yaml.YAMLError, ValueError) as error:
            problem = re.sub(r'in "<unicode string>", ', "at ", str(error))
            raise InputError(f"this is not valid YAML: {problem}") from None
        if not isinstance(content, dict):
            raise InputError("a config is a mapping of keys, such as `experiments:`")
    return content
