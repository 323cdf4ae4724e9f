"""Tables in and out: transport models from CSV files, workbooks and DataFrames.

    csv_files, workbooks, frames -> Sheet -> Columns -> routes, totals or grid -> Pyomo model

Whatever could mean two things is a `ValueError` that gives the place and the cause.
"""
