"""Reads a file's bytes into records, each with a portfolio, a date and its figures.

Start at `files.read_file`, which takes a file through these stages.

1. Unpack. `containers` opens gzip and zip files, and refuses the formats that are not
   read.
2. Cut into cells. `delimited` (text), `json_tables` (JSON) and `binary` each give rows
   of cells, which a `grid.Grid` holds. For `binary`, a child process (`isolation`) runs
   `parquet`, or `sheets` for a workbook. From here on the format hardly matters. Our
   own JSON, `observations`, has fixed fields, so `json_rows` reads it straight into
   records and it skips the other stages.
3. Find the header. `header` finds the rows that name the columns. A file can give
   several grids, one for each delimiter or sheet, and `files` chooses among them.

`table.Table` then takes the grid through the rest.

4. Decide what each column is. `columns` applies the sender's `column=` options, and
   then goes by each column's name. `names` says what a name means, and `levels` reads
   the confidence level in it. `desks` finds portfolios in names such as "FX VaR 99".
   `rivals` chooses between columns that claim the same field. What only the sender can
   settle is a `troubles.Trouble`.
5. Take the cells. `rows` gives each column that is read its cells, without the notes
   and totals around them. If the table has one row for each measure, `pivot` turns it
   into one column for each, and stage 4 runs again on the new columns.
6. Read the cells. `dates` settles one order of day and month for the table, and
   `numbers` one decimal mark. `amounts` checks that a portfolio's units agree.
7. Make the records. `assembly` runs stage 6 and builds a `records.Reading`, which
   holds the records and says how the file was read. `tailwatch.intake` takes it on.

Four things travel through the stages:

- `Options` is what the sender said about the file, such as its decimal mark.
- `limits.Limits` bounds the file's size.
- `faults.Faults` collects what is wrong, so that one refusal can list it all.
- `HowRead` notes each choice that was made, for the receipt.

The reader does not guess at a figure. Where a file is ambiguous, it is refused with
the option that would settle it. `suspects` picks out the unread columns that deserve a
finding, by what `evidence` sees in their values. `tailwatch.proposing` works out what
they are, from the `exhibits.Exhibit` that each table leaves.
"""
