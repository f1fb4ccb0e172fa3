"""Read tables of tests, records and locations from files, as their owners saved them.

A file passes through these stages, each of which refuses what it could read in two ways:

1. `containers` unpacks it, and `formats` has `text`, `workbooks` or `parquet` show it as a grid.
2. `layout` finds the header and the wanted columns, and `body` picks out the rows of data.
   `long_text` does that for a long file, whose regular parts go to `scanning` or to polars.
   `selection` keeps those of them that `only_rows` chooses.
3. `columns` turns their cells into numbers, with `cells` for one number and `clock` for times.
4. `joining` puts the rows in order, and makes one table of several files or tags.

`reader.read_table` runs the stages, and `section.Data` is how a case asks for a table.
"""
