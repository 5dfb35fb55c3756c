"""Read the YAML file of what-if scenarios. Every value is read as text, so `007` and `NO` stay the ids they are."""

import difflib
import math
import re
from collections.abc import Collection
from pathlib import Path
from typing import NoReturn

import yaml

from bdcg_dist._errors import InputError
from bdcg_dist.model.instance import NO_RULE
from bdcg_dist.planning.scenarios.change import Change
from bdcg_dist.planning.scenarios.kinds import KINDS, Scenario

NAME = re.compile(r"\w([\w .+%-]{0,78}[\w%])?")
"""A scenario's name is also that of its folder."""

BASE = "base"
LARGEST = 10**9


def read_scenarios(path: str | Path) -> list[Scenario]:
    try:
        with open(Path(path).expanduser(), "rb") as file:
            root = yaml.compose(file, Loader=yaml.BaseLoader)
    except OSError as error:
        raise InputError(f"whatif.scenarios: cannot read {path}: {error.strerror}") from error
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {error}") from error
    if root is None or not root.value:
        raise InputError(f"{path} holds no scenario")
    scenarios, taken = [], {BASE}
    for key, changes in _entries(root, "scenario names, each with a list of changes"):
        if not NAME.fullmatch(key.value):
            _refuse(key, f"{key.value!r} cannot name a scenario: use up to 80 letters, digits, spaces and . + % - _")
        if key.value.casefold() in taken:
            _refuse(key, f"the name {key.value!r} is taken")
        taken.add(key.value.casefold())
        if not isinstance(changes, yaml.SequenceNode):
            _refuse(key, "expected a list of changes such as `- down: {machine: PM1}`, or [] for none")
        scenarios.append(Scenario(key.value, [_change(change) for change in changes.value]))
    return scenarios


def _change(node: yaml.Node) -> Change:
    expected = "one change such as `demand: {grade: A, scale: 1.1}`"
    entries = _entries(node, expected)
    if len(entries) != 1:
        _refuse(node, f"expected {expected}; start each change with its own dash")
    name, body = entries[0]
    kind = KINDS[_known(name, KINDS)]
    filters, amounts, details = {}, {}, {}
    for key, value in _entries(body, f"the keys of {name.value} in braces"):
        if _known(key, (*kind.filters, *kind.operations, *kind.needs, *kind.details)) in kind.filters:
            filters[key.value] = _texts(value)
            continue
        if key.value in (*kind.operations, "lost_sale_cost"):
            amounts[key.value] = _amount(value, name.value, key.value)
        if key.value not in kind.operations:
            if len(_texts(value)) > 1:
                _refuse(value, "expected one value")
            details[key.value] = _texts(value)[0]
    if missing := [key for key in kind.needs if key not in details]:
        _refuse(name, f"{name.value} needs {', '.join(missing)}")
    if kind.operations and len(amounts) != 1:
        _refuse(name, f"{name.value} needs exactly one of: {', '.join(kind.operations)}")
    operation, (amount, is_share) = amounts.popitem() if amounts else ("set", (0.0, False))
    return Change(name.value, filters, operation, amount, _place(name), is_share, _in_one_line(name, body), details)


def _in_one_line(name: yaml.Node, body: yaml.Node) -> str:
    keys = "; ".join(f"{key.value} {', '.join(_texts(value))}" for key, value in body.value)
    return f"{name.value}: {keys or 'all'}"


def _entries(node: yaml.Node, expected: str) -> list[tuple[yaml.Node, yaml.Node]]:
    if not isinstance(node, yaml.MappingNode):
        _refuse(node, f"expected {expected}")
    seen = set()
    for key, _ in node.value:
        if not isinstance(key, yaml.ScalarNode):
            _refuse(key, f"expected {expected}")
        if key.value in seen:
            _refuse(key, f"{key.value!r} appears twice")
        seen.add(key.value)
    return node.value


def _known(key: yaml.Node, allowed: Collection[str]) -> str:
    if key.value not in allowed:
        hint = "".join(f" (did you mean {near}?)" for near in difflib.get_close_matches(key.value, allowed, 1))
        _refuse(key, f"unknown key {key.value!r}{hint}; expected one of: {', '.join(allowed)}")
    return key.value


def _texts(node: yaml.Node) -> list[str]:
    items = node.value if isinstance(node, yaml.SequenceNode) else [node]
    if not items or not all(isinstance(item, yaml.ScalarNode) and item.value for item in items):
        _refuse(node, "expected a value or a list of values")
    return [item.value for item in items]


def _amount(node: yaml.Node, kind: str, operation: str) -> tuple[float, bool]:
    """The number, and whether it was a percentage. A mill rule that is set to `none` is lifted."""
    text = str(node.value)
    if kind in NO_RULE and operation == "set" and text.lower() == "none":
        return NO_RULE[kind], False
    if kind == "setup_hours" and operation == "set" and text.lower() == "none":
        return 0.0, False
    is_share = text.endswith("%") and KINDS[kind].takes_shares and operation != "scale"
    try:
        amount = float(text[:-1]) / 100 if is_share else float(text)
    except ValueError:
        amount = math.nan
    least = -LARGEST if operation == "add" else 0
    if not least <= amount <= LARGEST:
        _refuse(node, f"expected a number from {least:,} to {LARGEST:,}, such as 1.1")
    return amount, is_share


def _place(node: yaml.Node) -> str:
    return f"{node.start_mark.name}, line {node.start_mark.line + 1}"


def _refuse(node: yaml.Node, reason: str) -> NoReturn:
    raise InputError(f"{_place(node)}: {reason}")
