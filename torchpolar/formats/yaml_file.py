"""Plain data in YAML, of bounded size however its aliases multiply it."""

import re
from collections.abc import Hashable
from typing import Any

import yaml

from torchpolar.runtime.files import MAX_NESTING, TOO_DEEP, PathLike, blame, read_small

MAX_CONFIG_BYTES = MAX_VALUES = 2**20
_MAX_NUMBER = 400  # characters
_INT, _FLOAT, _TIME = (f"tag:yaml.org,2002:{kind}" for kind in ("int", "float", "timestamp"))
_POLYNOMIALS = ("polynomial", "poly", "crc")
_DIGITS = r"[0-9][0-9_]*+"
_NUMBERS = {
    _INT: rf"[-+]?({_DIGITS}|0x[0-9a-fA-F_]+|0o[0-7]+|0b[01_]+)$",
    _FLOAT: rf"[-+]?(({_DIGITS}\.?[0-9_]*+|\.{_DIGITS})([eE][-+]?[0-9]+)?|\.(?i:inf|nan))$",
}


class _Plain(yaml.SafeLoader):
    """Safe YAML with version 1.2's numbers: 010 is ten, 1e6 and -.5 are floats, 1:4 is text."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [(tag, pattern) for tag, pattern in kinds if tag not in (_INT, _FLOAT, _TIME)]
        for first, kinds in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_integer(self, node: yaml.ScalarNode) -> int:
        text = node.value.replace("_", "")
        return int(text, 10 if text.lstrip("+-").isdecimal() else 0)

    def flatten_mapping(self, node: yaml.MappingNode) -> None:
        """In a polynomial a leading zero does mean octal, as the literature writes them."""
        super().flatten_mapping(node)
        for key, value in node.value:
            if key.value in _POLYNOMIALS and value.tag == _INT:
                value.value = re.sub("^0(?=[0-9])", "0o", value.value)


_Plain.add_constructor(_INT, _Plain.construct_integer)
for _tag, _pattern in _NUMBERS.items():
    _Plain.add_implicit_resolver(_tag, re.compile(_pattern), list("-+.0123456789"))


class _Loader(_Plain):
    """That, with a repeated key refused instead of dropped, and errors that name their line."""

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node, seen = super().compose_mapping_node(anchor), set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise ValueError(f"line {key.start_mark.line + 1}: {key.value!r} appears twice")
                seen.add(key.value)
        return node

    def flatten_mapping(self, node: yaml.MappingNode) -> None:
        for key, _ in node.value:
            if key.tag == "tag:yaml.org,2002:merge":
                raise ValueError(f"line {key.start_mark.line + 1}: merge keys are not supported")
        super().flatten_mapping(node)

    def construct_mapping(
        self, node: yaml.MappingNode, deep: bool = False
    ) -> dict[Hashable, object]:
        mapping = super().construct_mapping(node, deep)
        if len(mapping) < len(node.value):
            raise ValueError(
                f"line {node.start_mark.line + 1}: two keys have one value, as 1.1 and 1.10 do; "
                "put them in quotes"
            )
        return mapping

    def construct_object(self, node: yaml.Node, deep: bool = False) -> object:
        """PyYAML fails in many ways on a value that does not fit its tag."""
        kind, line = node.tag.rpartition(":")[2], node.start_mark.line + 1
        if kind in ("int", "float") and len(node.value) > _MAX_NUMBER:
            raise ValueError(f"line {line}: a number may have up to {_MAX_NUMBER} characters")
        try:
            return super().construct_object(node, deep)
        except (LookupError, AttributeError, OverflowError, ValueError, TypeError):
            raise ValueError(f"line {line}: {str(node.value)[:20]!r} is no valid {kind}") from None

    def fetch_flow_collection_start(self, kind: type[yaml.Token]) -> None:
        """The scanner takes quadratic time over open brackets."""
        if self.flow_level >= MAX_NESTING:
            raise ValueError(TOO_DEEP)
        super().fetch_flow_collection_start(kind)


def parse_yaml(text: str) -> Any:
    """The loader for jsonargparse, so that flags and training configs have the same numbers."""
    return yaml.load(text, _Plain)


def read_yaml(path: PathLike) -> Any:
    """The data of a file of up to 1 MiB."""
    data = read_small(path, MAX_CONFIG_BYTES)
    with blame(path):
        try:
            loader = _Loader(data)
            root = _checked_tree(loader)
            return root and loader.construct_document(root)
        except yaml.YAMLError as error:
            raise ValueError(f"invalid YAML: {error}") from None


def check_yaml(path: PathLike, sections: tuple[str, ...]) -> None:
    """Check a file before another library reads it. It must be a mapping, and no section empty."""
    data = read_small(path, MAX_CONFIG_BYTES)
    with blame(path):
        try:
            root = _checked_tree(_Loader(data))
        except yaml.YAMLError as error:
            raise ValueError(f"invalid YAML: {error}") from None
        if not isinstance(root, yaml.MappingNode):
            raise ValueError(f"the config must be a mapping, with {' and '.join(sections)}")
        for key, value in root.value:
            if key.value in sections and value.tag == "tag:yaml.org,2002:null":
                raise ValueError(f"line {key.start_mark.line + 1}: {key.value} is empty")


def _checked_tree(loader: _Loader) -> yaml.Node | None:
    try:
        root = loader.get_single_node()
    except RecursionError:
        raise ValueError(TOO_DEEP) from None
    nodes, count = [root], 0
    for _ in range(MAX_NESTING + 1):
        if not (containers := [one for one in nodes if isinstance(one, yaml.CollectionNode)]):
            return root
        if (count := count + sum(len(one.value) for one in containers)) > MAX_VALUES:
            raise ValueError("its aliases repeat its values past the limit of 2^20")
        items = (item for one in containers for item in one.value)
        nodes = [node for item in items for node in (item if isinstance(item, tuple) else [item])]
    raise ValueError(TOO_DEEP)
