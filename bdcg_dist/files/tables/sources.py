"""Find each table in a folder, a workbook or a mapping of data frames, and read it as a grid of cells."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bdcg_dist._errors import InputError
from bdcg_dist.files.tables.cells import Grid
from bdcg_dist.files.tables.faults import Faults, Warn, quoted, some
from bdcg_dist.files.tables.headers import Reading
from bdcg_dist.files.tables.names import fold, similar_name
from bdcg_dist.files.tables.schema import MAX_BYTES, Schema

if TYPE_CHECKING:
    from bdcg_dist.files.tables.workbook import Workbook

Origin = Path | Mapping[str, Any]
"""A folder, a workbook, or data frames by table name."""

TEXTS = (".csv", ".tsv", ".txt")
WORKBOOKS = (".xlsx", ".xlsm")
READABLE = (*TEXTS, ".parquet", *WORKBOOKS)
UNREADABLE = (".xls", ".xlsb", ".ods", ".numbers", ".gz", ".zip", ".json")


class Sources:
    """Reads the tables of one origin. What is wrong inside a table goes to `faults`."""

    def __init__(
        self,
        schemas: Sequence[Schema],
        faults: Faults,
        warn: Warn,
        encoding: str | None = None,
        csv_first: bool = False,
    ) -> None:
        self._readings = {schema.name: Reading(schema, faults, warn) for schema in schemas}
        self._faults, self._warn, self._encoding, self._csv_first = faults, warn, encoding, csv_first
        self.unread: dict[str, tuple[str, str]] = {}
        """The files, sheets and keys that hold no table that is read: by name, which of the three and its stem."""

    def read(self, path: Origin) -> dict[str, Grid]:
        if isinstance(path, Mapping):
            return self._read_frames(path)
        try:
            if path.is_dir():
                return self._read_folder(path)
            if not path.exists():
                raise InputError(f"{path} does not exist")
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}") from None
        if path.suffix.lower() not in WORKBOOKS:
            advice = "Name its folder" if path.suffix.lower() in READABLE else "Save it as .xlsx"
            raise InputError(f"{path} is neither a folder of tables nor an .xlsx workbook. {advice}")
        return self._read_workbook(path)

    def _read_folder(self, folder: Path) -> dict[str, Grid]:
        files = sorted(file for file in folder.iterdir() if file.name[0] not in ".~" and not file.is_dir())
        self.unread |= {file.name: ("file", file.stem) for file in files}
        readable = [file for file in files if file.suffix.lower() in READABLE]
        books = [file for file in readable if file.suffix.lower() in WORKBOOKS]
        if not {fold(file.stem) for file in readable} & set(map(fold, self._readings)):
            if len(books) == 1:
                del self.unread[books[0].name]
                return self._read_workbook(books[0])
            found = f"It holds {some([file.name for file in files])}" if files else "It is empty"
            raise InputError(
                f"{folder} has none of the tables {', '.join(self._readings)} as a CSV or Parquet file, "
                f"nor a single .xlsx workbook. {found}"
            )
        foreign = [file for file in files if file.suffix.lower() in UNREADABLE]
        chosen = self._choose({file.name: file.stem for file in readable}, "file", [file.name for file in foreign])
        paths = {table: folder / name for table, name in chosen.items()}
        grids = self._read_texts({t: path for t, path in paths.items() if path.suffix.lower() in TEXTS})
        for table, path in paths.items():
            if path.suffix.lower() not in TEXTS:
                with self._noting(path.name):
                    grids[table] = self._read_binary(path, self._readings[table])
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
        self.unread |= {name: (noun, stem) for name, stem in stems.items()}
        present = set(map(fold, stems.values()))
        replaced = {reading.schema.part_of for table, reading in self._readings.items() if fold(table) in present}
        unknown = [name for name, stem in stems.items() if fold(stem) not in map(fold, self._readings)]
        resembles = {name: similar_name(stems[name], self._readings) for name in unknown}
        for table, reading in self._readings.items():
            if reading.schema.part_of and fold(reading.schema.part_of) in present:
                continue
            found = [name for name, stem in stems.items() if fold(stem) == fold(table)]
            for name in found:
                del self.unread[name]
            if self._csv_first:
                found = [name for name in found if name.lower().endswith(".csv")] or found
            unread = [name for name in foreign if fold(name.split(".")[0]) == fold(table)]
            if len(found) == 1:
                chosen[table] = found[0]
            elif found:
                self._faults.add(f"{' and '.join(found)} both hold the table {table}; expected only one")
            elif unread:
                self._faults.add(f"{unread[0]}: this format is not read; expected CSV, Parquet or .xlsx")
            elif not reading.schema.optional and table not in replaced:
                close = [f". Is it {quoted(name)}?" for name, other in resembles.items() if other == table]
                self._faults.add(f"The table {table} is missing; expected a {noun} of that name{''.join(close[:1])}")
        return chosen

    def _read_texts(self, paths: dict[str, Path]) -> dict[str, Grid]:
        if not paths:
            return {}
        from bdcg_dist.files.tables.text import foreign_cells, read_text_grid, text_encoding

        grids, guessed = {}, defaultdict(list)
        samples: dict[str, list[str]] = defaultdict(list)
        for table, path in paths.items():
            with self._noting(path.name):
                if (size := path.stat().st_size) > MAX_BYTES:
                    raise InputError(f"it has {size:,} bytes; the limit is {MAX_BYTES:,}")
                data = path.read_bytes()
                encoding = text_encoding(data, self._encoding)
                if not (self._encoding or data.isascii() or encoding.lower().startswith("utf")):
                    guessed[encoding].append(path.name)
                    samples[encoding] += foreign_cells(data.decode(encoding))
                grids[table] = read_text_grid(path.name, data, encoding, self._readings[table])
        for encoding, names in guessed.items():
            self._warn(
                f"{', '.join(names)}: the encoding is not UTF-8 and is taken to be {encoding}, which gives "
                f"{some(list(map(quoted, dict.fromkeys(samples[encoding]))), 3)}. If that is wrong, set "
                "instance.encoding"
            )
        return grids

    def _read_binary(self, path: Path, reading: Reading) -> Grid:
        """A Parquet file, or a workbook that holds this table alone."""
        if path.suffix.lower() == ".parquet":
            from bdcg_dist.files.tables.arrow import read_parquet_grid

            return read_parquet_grid(path, reading)
        with _open_workbook(path) as book:
            sheets = [sheet for sheet in book.sheets if fold(sheet) == fold(reading.schema.name)] or book.sheets
            if len(sheets) != 1:
                raise InputError(f"expected one sheet, or a sheet named {reading.schema.name}; found {some(sheets)}")
            self.unread |= {book.source(sheet): ("sheet", sheet) for sheet in book.sheets if sheet not in sheets}
            return book.read_grid(sheets[0], reading)

    @contextmanager
    def _noting(self, source: str) -> Iterator[None]:
        """A file that cannot be read is one fault, and the others are still read."""
        try:
            yield
        except InputError as error:
            self._faults.add(f"{source}: {error}")
        except UnicodeDecodeError:
            self._faults.add(
                f"{source}: it is not in the encoding that was guessed or set. Set instance.encoding, or save it "
                "as CSV UTF-8"
            )
        except OSError as error:
            self._faults.add(f"{source}: it cannot be read ({error.strerror or error})")


def _open_workbook(path: Path) -> "closing[Workbook]":
    from bdcg_dist.files.tables.workbook import Workbook

    return closing(Workbook(path))
