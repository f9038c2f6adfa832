"""The table of old paths: each module that has moved, with the modules that now hold its names.

Paths are relative to `tdgl`. The first module that has a name supplies it.
"""

OLD_PATHS: dict[str, tuple[str, ...]] = {
    "accuracy.choosing": ("planning.choosing",),
    "accuracy.finer": ("planning.finer",),
    "adaptivity": ("stepping.remeshing", "stepping.transfers"),
    "adaptivity.remeshing": ("stepping.remeshing",),
    "adaptivity.transfers": ("stepping.transfers",),
    "cases.reading": ("cases.case",),
    "checks": ("support.checks",),
    "driver": ("api.simulation", "runs.supervision"),
    "files": (),
    "files.text": ("support.text",),
    "files.toml": ("cases.toml",),
    "files.writing": ("support.writing",),
    "inputs.lanes": ("inputs.pointwise",),
    "inputs.tripwires": ("inputs.usage",),
    "io": (),
    "io.cases": ("cases.case", "cases.keys"),
    "io.checkpoints": ("compatibility.classes", "storage.checkpoints"),
    "io.descriptions": ("storage.descriptions",),
    "io.folder": ("storage.folder",),
    "io.states": ("storage.states",),
    "io.vtk": ("storage.vtk",),
    "limits": ("support.limits", "settings.memory"),
    "meshes.reading": ("meshes.files",),
    "model.cell": ("surroundings.periodic",),
    "model.contacts": ("samples.contacts",),
    "model.fields": ("inputs.data", "inputs.reader"),
    "model.formulas": ("support.formulas",),
    "model.leads": ("samples.terminals",),
    "model.physics": ("physics.terms",),
    "model.sample": ("samples.sample",),
    "model.surroundings": ("compatibility.classes", "surroundings"),
    "observables.magnetic": ("surroundings.interface",),
    "observables.outside": ("surroundings.biot_savart",),
    "observables.reading": ("observables.inspection",),
    "options": ("settings.options",),
    "parallel": ("support.parallel",),
    "progress": ("support.progress",),
    "solvers.batching": ("compatibility.kernels",),
    "solvers.kernels": ("compatibility.kernels",),
    "record": ("storage.record",),
    "result": ("results.result",),
    "run": ("runs.loop",),
    "runs.equilibria": ("api.equilibria",),
    "runs.interface": ("api.simulation",),
    "runs.preparation": ("planning.plans",),
    "runs.surveys": ("runs.at_rest",),
    "runs.transport": ("api.transport",),
    "schedule": ("settings.schedule",),
    "schemes.base": ("compatibility.classes", "compatibility.schemes"),
    "schemes.basis": ("discretization.basis",),
    "schemes.body": ("compatibility.schemes", "surroundings.body"),
    "schemes.cooling": ("discretization.starting",),
    "schemes.film": ("compatibility.schemes", "surroundings.film"),
    "schemes.gauges": ("discretization.starting",),
    "schemes.linearization": ("discretization.processes",),
    "schemes.mixed": ("compatibility.schemes",),
    "schemes.network": ("discretization.terminals",),
    "schemes.patches": ("discretization.noise",),
    "schemes.periodic": ("compatibility.schemes",),
    "schemes.rims": ("surroundings.rims",),
    "schemes.scheme": ("compatibility.schemes",),
    "schemes.step": ("compatibility.schemes",),
    "schemes.stream": ("compatibility.schemes",),
    "simulation": ("api.simulation",),
    "snapshot": ("results.snapshot", "observables.inspection"),
    "statics.energetic": ("statics.requirements",),
    "statics.landscape": ("statics.energy",),
    "statics.magnets": ("statics.magnetic",),
    "statics.springs": ("statics.constraints",),
    "statics.stiffness": ("statics.preconditioner",),
    "stepping.prediction": ("compatibility.classes", "stepping.guesses"),
    "store": ("storage.store",),
    "units": ("model.units",),
    **{
        f"model.{name}": (f"inputs.{name}",)
        for name in "arithmetic clock data evaluation functions packing reader sampling".split()  # noqa: SIM905
    },
    **{
        f"experiments.{name}": (f"experiments.{folder}.{name}",)
        for folder, names in {
            "paper": "conventions figure2 lshape meshes published report table1 table2 table3 "
            "table4 table4_large variants",
            "beyond": "adaptive_steps bdf2 bdm lprism refinement superconvergence "
            "vortex_refinement work_precision",
            "physics": "lshape_vortices vortex_runs",
        }.items()
        for name in names.split()
    },
}

# For a module that is still there, the module that now holds the names that have left it.
FORMER_HOMES = {
    "cases.keys": "support.checks",
    "runs.ensembles": "api.ensembles",
    "runs.supervision": "api.simulation",
    "schemes": "compatibility.schemes",
    "schemes.lagrange": "compatibility.schemes",
    "schemes.potential": "compatibility.schemes",
}

# By module, as it was then called: each name that has changed, with its new one.
RENAMED = {
    "accuracy.scales": {"Scales": "ProblemScales"},
    "inputs.lanes": {"Lanes": "PointwiseValue", "boxed": "object_array"},
    "inputs.tripwires": {"tripwire": "usage_detector"},
    "meshes.tags": {"spelt": "canonical_name"},
    "model.leads": {"Leads": "Terminals", "NoLeads": "NoTerminals"},
    "model.trials": {"Trial": "TermProbe"},
    "observables.coarseness": {"Coarseness": "CoarseMeshDetector"},
    "observables.resolution": {"check_film": "check_model"},
    "observables.settling": {"Point": "VoltageReading"},
    "runs.bias": {"terminals": "source_and_drain"},
    "runs.surveys": {"Survey": "StaticSearch"},
    "settings.accuracy": {"Demands": "MeshRequirements"},
    "solvers.nonlinear": {"descended": "minimize", "zero": "find_root"},
    "statics.continuation": {
        "Follower": "Continuation",
        "Lost": "BranchLost",
        "Point": "BranchPoint",
    },
    "statics.depinning": {"Dragged": "PinnedState"},
    "statics.landscape": {"Landscape": "EnergyFunctional"},
    "statics.magnets": {"AppliedPotential": "UnscreenedField", "Screening": "ScreenedField"},
    "statics.minima": {"pushed": "push_along"},
    "statics.saddles": {"Pass": "SaddlePoint", "pass_between": "saddle_between"},
    "statics.spectra": {"Friction": "Dissipation", "Terrain": "StaticSolvers"},
    "statics.springs": {"Springs": "PenaltyConstraints"},
    "statics.stiffness": {"Stiffness": "HessianPreconditioner"},
    "stepping.trajectory": {"Turned": "PhaseAdvanced"},
    "storage.processes": {"Absent": "MissingProcess"},
}

# The callables of old modules that took `options, schedule` where they now take `settings`.
LOOSE_SETTINGS = {
    "driver": ("drive", "stored_run"),
    "io.cases": ("Case.__init__",),
    "io.checkpoints": ("Checkpoint.resumed",),
    "io.descriptions": ("describe",),
    "record": ("Record.__init__",),
    "run": ("Run.__init__",),
    "store": ("Store.__init__",),
}
