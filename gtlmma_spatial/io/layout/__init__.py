"""Finding a table's header and footer, and what each of its columns holds.

Both steps look only at the column names and the first rows, so that no more of a large file is
loaded than is needed. The first step gives a `Header`, and the second a `TableLayout`.
"""
