"""What stands behind `cfcli.run` and `cfcli.validate`.

A caller's objects are turned into what the command line reads, so that there is only one reader:
`values` makes a mapping the text of a case, and `tables` makes arrays a parquet file. `running`
runs that case, and `result_frames` gives its tables back as data frames.
"""
