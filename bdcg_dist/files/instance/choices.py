"""What the user has said of how to read the tables: by keys, or in a file `columns.yaml` among them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from bdcg_dist._errors import InputError
from bdcg_dist.files.periods.spelling import DATE_ORDERS
from bdcg_dist.files.tables.faults import quoted
from bdcg_dist.files.tables.names import fold, similar_name
from bdcg_dist.files.tables.numerals import COMMA, POINT
from bdcg_dist.files.tables.schema import UNREAD, Schema
from bdcg_dist.files.tables.sources import Origin
from bdcg_dist.files.tables.units import Unit, unit_named

FILE = "columns.yaml"
_MARKS = {"point": POINT, "comma": COMMA}
_SHORT_NAMES = {"open": "open_quantity", "delivered": "delivered_quantity"}


class Choices(NamedTuple):
    schemas: dict[str, Schema]
    """With the headers that the user has named, and without the tables that are to be left unread."""
    named: frozenset[str]
    """The tables of which the user has said anything."""
    leave_out: dict[str, frozenset[str]]
    """By table, the statuses that end a line, folded."""
    date_order: dict[str, str]
    weight_unit: Unit | None
    encoding: str | None
    file: Path | None


def read_choices(
    origin: Origin,
    schemas: Sequence[Schema],
    columns: Mapping[str, Any] | None,
    weight_unit: str | None,
    encoding: str | None,
) -> Choices:
    """The keys win over the file, column by column."""
    file = None if isinstance(origin, Mapping) else _file_beside(origin)
    by_name = {schema.name: schema._replace(key=f"instance.columns.{schema.name}") for schema in schemas}
    choices = Choices(by_name, frozenset(), {}, {}, _weight_unit(weight_unit), _encoding(encoding), file)
    said: dict[str, dict[str, str]] = {}
    for place, given in ((str(file), _read_yaml(file) if file else {}), ("instance.columns", columns or {})):
        if not isinstance(given, Mapping):
            raise InputError(
                f"{place}: expected tables, each with its columns, as in orders: {{period: Shipment Date}}"
            )
        for written, entries in given.items():
            table = _known(str(written), list(by_name), f"{place}: there is no table {quoted(written)}")
            if not isinstance(entries, Mapping) and _text(entries) != UNREAD:
                raise InputError(
                    f"{place}: expected columns for the table {table}, as in {table}.period=HEADER, or none"
                )
            entries = entries if isinstance(entries, Mapping) else {by_name[table].columns[0].name: None}
            said.setdefault(table, {}).update({str(name): _text(title) for name, title in entries.items()})
    for table, entries in said.items():
        for name, value in entries.items():
            _choose(choices, table, name, value)
        schema = by_name[table]
        if lacking := [c.name for c in schema.columns if c.title == UNREAD and not c.optional and not c.unless]:
            if not schema.optional:
                raise InputError(
                    f"{schema.setting(lacking[0], 'none')}: the table {table} cannot do without this column"
                )
            del by_name[table]
    return choices._replace(named=frozenset(said) & frozenset(by_name))


def _choose(choices: Choices, table: str, name: str, value: str) -> None:
    schema = choices.schemas[table]
    names = [column.name for column in schema.columns]
    name = next((own for own in names if fold(own) == fold(_SHORT_NAMES.get(name, name))), name)
    wrong = f"{schema.setting(name, value or 'none')}: expected"
    if name in names:
        columns = tuple(column._replace(title=value) if column.name == name else column for column in schema.columns)
        choices.schemas[table] = schema._replace(columns=columns)
    elif name == "leave_out" and "status" in names:
        choices.leave_out[table] = frozenset(fold(part) or part.strip() for part in value.split(",") if part.strip())
    elif name == "decimal_mark":
        if value.lower() not in _MARKS:
            raise InputError(f"{wrong} point or comma")
        choices.schemas[table] = schema._replace(decimal_mark=_MARKS[value.lower()])
    elif name == "date_order":
        if value.lower() not in DATE_ORDERS:
            raise InputError(f"{wrong} one of {', '.join(DATE_ORDERS)}")
        choices.date_order[table] = value.lower()
    elif value == UNREAD:
        choices.schemas[table] = schema._replace(skipped=(*schema.skipped, name))
    else:
        _known(name, names, f"{schema.setting(name, value)}: the table {table} has no column {quoted(name)}")


def _known(name: str, names: list[str], complaint: str) -> str:
    for known in names:
        if fold(known) == fold(name):
            return known
    close = similar_name(name, names)
    raise InputError(f"{complaint}. " + (f"Did you mean {close}?" if close else f"Expected one of: {', '.join(names)}"))


def _text(value: Any) -> str:
    if isinstance(value, Sequence) and not isinstance(value, str):
        return ",".join(map(str, value))
    return UNREAD if value is None or str(value).strip().lower() in ("none", "null") else str(value).strip()


def _file_beside(origin: Path) -> Path | None:
    try:
        folder = origin if origin.is_dir() else origin.parent
        return next((file for file in sorted(folder.iterdir()) if file.name.lower() in (FILE, "columns.yml")), None)
    except OSError:
        return None  # The reading of the tables will say what is wrong with the path.


def _read_yaml(file: Path) -> Any:
    import yaml

    try:
        with open(file, "rb") as stream:
            return yaml.load(stream, Loader=yaml.BaseLoader) or {}
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{file} is not valid YAML in UTF-8: {error}") from None


def _weight_unit(name: str | None) -> Unit | None:
    unit = unit_named(name or "")
    if name is not None and (unit is None or unit.measures != "weight" or unit.name == "ton"):
        raise InputError(f"instance.weight_unit: found {quoted(name)}, expected kg, t, lb, short ton or long ton")
    return unit


def _encoding(name: str | None) -> str | None:
    try:
        "".encode(name or "utf-8")
    except LookupError:
        raise InputError(
            f"instance.encoding: found {quoted(name)}, expected an encoding such as cp1252 or gbk"
        ) from None
    return name
