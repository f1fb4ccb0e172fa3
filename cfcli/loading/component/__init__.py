"""The section `component`: the stage that turns a plant's own quantities into stresses.

`schema` and `wall` describe a pipe or a sphere, and `shell` applies it to blocks and records, with
`conduction` for the temperature of its wall. `mesh_schema`, `mesh` and `finite_element` do the same
for the nodes of a finite element model, and `strain_tensor` for a record of strains. `stage` is
what the rest of the loading knows of any of them.
"""
