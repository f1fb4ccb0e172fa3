"""Two stored results side by side, as this outage's against the last.

`figures` lists the numbers of one result in a form that does not depend on its units, and `pairing`
matches those of two. `changes` finds what else differs, and `whole` gathers it all. `page` writes
that as HTML.
"""
