"""One short definition for each table or figure. Installed as `tdgl.experiments`."""

PAPER = ("table1", "table2", "table3", "table4", "figure2", "meshes", "lshape")
BEYOND = (
    "bdf2",
    "adaptive-steps",
    "refinement",
    "vortex-refinement",
    "bdm",
    "superconvergence",
    "lprism",
    "work-precision",
    "lshape-vortices",
)
# Too long for a run of all.
ON_REQUEST = ("table4-large", "conventions")
