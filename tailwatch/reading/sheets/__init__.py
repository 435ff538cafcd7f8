"""Reads the cells of xlsx, xls and ods workbooks, in a child process.

`cells` takes the values from calamine. That library shows an error such as #REF! as an
empty cell, cannot tell a formula that was never calculated from one that was, and hides
number formats. Each of those could change a figure, so `xlsx`, `xls` and `ods` look for
them in the file itself, and note them in a `markup.Markup`.
"""
