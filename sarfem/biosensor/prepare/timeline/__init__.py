"""The timeline of an assay, from all its curves together: loading, baseline, injections, wash and regeneration.

To be read in this order:

- `record`: the curves on one clock;
- `steps`: the record as a sequence of steps, of which `borders` says which could be a loading or a regeneration;
- `layouts`: where the injections could lie between those, judged by how well a `shape` of binding fits;
- `search`: which of these readings holds, unless there are `objections` or `rivals`;
- `edges`: its times, to the sample.
"""
