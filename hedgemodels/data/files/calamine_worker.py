"""A script: a workbook and a limit on its cells in, the pickled sheets out.

Damaged workbooks can make calamine panic, loop, or abort on a huge allocation. An abort cannot be
caught, so this runs in a process of its own, and imports nothing of the library to start quickly.
"""

import contextlib
import io
import pickle
import sys

MEMORY = 3_000_000_000


def main(most_cells: int) -> None:
    from python_calamine import CalamineWorkbook

    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))

    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    cells, grids = 0, {}
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        last_row, last_column = sheet.end or (-1, -1)
        cells += (last_row + 1) * (last_column + 1)
        if cells > most_cells:
            break
        grids[name] = sheet.to_python(skip_empty_area=False)
    pickle.dump((cells, grids), sys.stdout.buffer)


if __name__ == "__main__":
    main(int(sys.argv[1]))
