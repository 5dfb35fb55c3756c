"""Find each table in a folder, a workbook or a mapping of data frames, and read it as a grid of cells."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from bdcg_dist._errors import InputError
from bdcg_dist.files.tables.cells import Grid
from bdcg_dist.files.tables.decoding import foreign_cells, guess_code_page, unicode_encoding
from bdcg_dist.files.tables.faults import Faults, Warn, quoted, some
from bdcg_dist.files.tables.headers import Reading
from bdcg_dist.files.tables.names import fold, similar_name
from bdcg_dist.files.tables.schema import MAX_BYTES, Schema
from bdcg_dist.files.tables.text import read_text_grid, require_text

if TYPE_CHECKING:
    from bdcg_dist.files.tables.workbook import Workbook

Origin = Path | Mapping[str, Any]
"""A folder, a workbook, or data frames by table name."""

TEXTS = (".csv", ".tsv", ".txt")
WORKBOOKS = (".xlsx", ".xlsm")
READABLE = (*TEXTS, ".parquet", *WORKBOOKS)
UNREADABLE = (".xls", ".xlsb", ".ods", ".numbers", ".gz", ".zip", ".json")


class _Text(NamedTuple):
    data: bytes
    encoding: str | None
    """None for a code page."""


class Sources:
    """Reads the tables of one origin. What is wrong inside a table goes to `faults`."""

    def __init__(self, schemas: Sequence[Schema], faults: Faults, warn: Warn, csv_first: bool) -> None:
        self._readings = {schema.name: Reading(schema, schemas, faults, warn) for schema in schemas}
        self._faults, self._warn, self._csv_first = faults, warn, csv_first

    def read(self, path: Origin, known_ids: Iterable[str]) -> dict[str, Grid]:
        if isinstance(path, Mapping):
            return self._read_frames(path)
        try:
            if path.is_dir():
                return self._read_folder(path, known_ids)
            if not path.exists():
                raise InputError(f"{path} does not exist")
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}") from None
        if path.suffix.lower() not in WORKBOOKS:
            advice = "Name its folder" if path.suffix.lower() in READABLE else "Save it as .xlsx"
            raise InputError(f"{path} is neither a folder of tables nor an .xlsx workbook. {advice}")
        return self._read_workbook(path)

    def _read_folder(self, folder: Path, known_ids: Iterable[str]) -> dict[str, Grid]:
        files = sorted(file for file in folder.iterdir() if file.name[0] not in ".~")
        readable = [file for file in files if file.suffix.lower() in READABLE]
        books = [file for file in readable if file.suffix.lower() in WORKBOOKS]
        if not {fold(file.stem) for file in readable} & set(map(fold, self._readings)):
            if len(books) == 1:
                return self._read_workbook(books[0])
            found = f"It holds {some([file.name for file in files])}" if files else "It is empty"
            raise InputError(
                f"{folder} has none of the tables {', '.join(self._readings)} as a CSV or Parquet file, "
                f"nor a single .xlsx workbook. {found}"
            )
        for book in books:
            if not similar_name(book.stem, self._readings):
                self._warn(f"The workbook {quoted(book.name)} is ignored: the tables beside it are read")
        foreign = [file for file in files if file.suffix.lower() in UNREADABLE]
        chosen = self._choose({file.name: file.stem for file in readable}, "file", [file.name for file in foreign])
        paths = {table: folder / name for table, name in chosen.items()}
        grids = self._read_texts({t: path for t, path in paths.items() if path.suffix.lower() in TEXTS}, known_ids)
        for table, path in paths.items():
            if path.suffix.lower() not in TEXTS:
                with self._noting(path.name):
                    grids[table] = _read_binary(path, self._readings[table])
        return {table: grids[table] for table in paths if table in grids}

    def _read_workbook(self, path: Path) -> dict[str, Grid]:
        grids = {}
        with self._noting(path.name), _open_workbook(path) as book:
            for table, sheet in self._choose({sheet: sheet for sheet in book.sheets}, "sheet", []).items():
                with self._noting(book.source(sheet)):
                    grids[table] = book.read_grid(sheet, self._readings[table])
        return grids

    def _read_frames(self, frames: Mapping[str, Any]) -> dict[str, Grid]:
        from bdcg_dist.files.tables.frames import read_frame_grid

        grids, given = {}, {str(key): frame for key, frame in frames.items() if frame is not None}
        for table, key in self._choose({key: key for key in given}, "key", []).items():
            with self._noting(key):
                grids[table] = read_frame_grid(key, given[key], self._readings[table])
        return grids

    def _choose(self, stems: dict[str, str], noun: str, foreign: Sequence[str]) -> dict[str, str]:
        """The file, sheet or key of each table."""
        chosen = {}
        unknown = [name for name, stem in stems.items() if fold(stem) not in map(fold, self._readings)]
        resembles = {name: similar_name(stems[name], self._readings) for name in unknown}
        for name, table in resembles.items():
            if table:
                self._warn(f"The {noun} {quoted(name)} is ignored. Did you mean {table}?")
        for table, reading in self._readings.items():
            found = [name for name, stem in stems.items() if fold(stem) == fold(table)]
            if self._csv_first:
                found = [name for name in found if name.lower().endswith(".csv")] or found
            unread = [name for name in foreign if fold(name.split(".")[0]) == fold(table)]
            if len(found) == 1:
                chosen[table] = found[0]
            elif found:
                self._faults.add(f"{' and '.join(found)} both hold the table {table}; expected only one")
            elif unread:
                self._faults.add(f"{unread[0]}: this format is not read; expected CSV, Parquet or .xlsx")
            elif not reading.schema.optional:
                close = [f". Is it {quoted(name)}?" for name, other in resembles.items() if other == table]
                self._faults.add(f"The table {table} is missing; expected a {noun} of that name{''.join(close[:1])}")
        return chosen

    def _read_texts(self, paths: dict[str, Path], known_ids: Iterable[str]) -> dict[str, Grid]:
        texts, grids = {}, {}
        for table, path in paths.items():
            with self._noting(path.name):
                texts[table] = _load(path)
        page = self._code_page({paths[table].name: text for table, text in texts.items()}, known_ids)
        for table, (data, encoding) in texts.items():
            with self._noting(paths[table].name):
                grids[table] = read_text_grid(paths[table].name, data, encoding or page, self._readings[table])
        return grids

    def _code_page(self, texts: dict[str, _Text], known_ids: Iterable[str]) -> str:
        """The code page of those files that are not Unicode."""
        legacy = {name: data for name, (data, encoding) in texts.items() if encoding is None}
        if not legacy:
            return "utf-8"
        known = [cell for data, encoding in texts.values() if encoding for cell in foreign_cells(data.decode(encoding))]
        page = guess_code_page(list(legacy.values()), [*known_ids, *known])
        samples = foreign_cells(next(iter(legacy.values())).decode(page, "replace"))
        self._warn(
            f"{', '.join(legacy)}: the encoding is not UTF-8 and is taken to be the code page {page}, which gives "
            f"{some(list(map(quoted, samples)), 3)}. If that is wrong, save as CSV UTF-8"
        )
        return page

    @contextmanager
    def _noting(self, source: str) -> Iterator[None]:
        """A file that cannot be read is one fault, and the others are still read."""
        try:
            yield
        except InputError as error:
            self._faults.add(f"{source}: {error}")
        except UnicodeDecodeError:
            self._faults.add(f"{source}: its encoding is not known. Save it as CSV UTF-8")
        except OSError as error:
            self._faults.add(f"{source}: it cannot be read ({error.strerror or error})")


def _load(path: Path) -> _Text:
    if (size := path.stat().st_size) > MAX_BYTES:
        raise InputError(f"it has {size:,} bytes; the limit is {MAX_BYTES:,}")
    data = path.read_bytes()
    require_text(data)
    return _Text(data, unicode_encoding(data))


def _open_workbook(path: Path) -> "closing[Workbook]":
    from bdcg_dist.files.tables.workbook import Workbook

    return closing(Workbook(path))


def _read_binary(path: Path, reading: Reading) -> Grid:
    """A Parquet file, or a workbook that holds this table alone."""
    if path.suffix.lower() == ".parquet":
        from bdcg_dist.files.tables.arrow import read_parquet_grid

        return read_parquet_grid(path, reading)
    with _open_workbook(path) as book:
        sheets = [sheet for sheet in book.sheets if fold(sheet) == fold(reading.schema.name)] or book.sheets
        if len(sheets) != 1:
            raise InputError(f"expected one sheet, or a sheet named {reading.schema.name}; found {some(sheets)}")
        return book.read_grid(sheets[0], reading)
