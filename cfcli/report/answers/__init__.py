"""The few plain sentences that answer a case, for the terminal and the report alike.

`governing` picks the rows that decide. `verdicts`, `probability`, `life`, `outputs`, `causes`,
`next_inspection` and `fits` put them in words, with `rounding`, `ages` and `wording`.
`sentences` joins them.
"""
