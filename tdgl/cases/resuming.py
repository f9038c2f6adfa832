"""The mesh on which a case goes on, when an earlier release meshed its drawing in another way."""

import tomllib
from pathlib import Path
from typing import Any

import shapely

from tdgl.cases.case import Case
from tdgl.cases.keys import present
from tdgl.meshes.ordering import Layout
from tdgl.meshes.simplices import longest_edges
from tdgl.storage.checkpoints import Checkpoint
from tdgl.storage.folder import CHECKPOINT
from tdgl.support.text import read_text


def mesh_to_resume(case: Case, folder: Path) -> Any:
    """The stored one, if [mesh] is unchanged and so is the outline, to within its thinning."""
    mesh, section = case.mesh(), present(case.sections["mesh"])
    is_drawn = (
        section.get("shape") == "polygon" or "gds" in Path(section.get("file", "")).suffix.lower()
    )
    if not (is_drawn and (folder / CHECKPOINT).exists() and (folder / "resolved.toml").exists()):
        return mesh
    checkpoint = Checkpoint(folder, mesh.comm)
    stored_section = tomllib.loads(read_text(folder / "resolved.toml")).get("mesh")
    if not checkpoint.is_from_an_earlier_mesher or stored_section != section:
        return mesh
    old, new = Layout(stored := checkpoint.mesh()), Layout(mesh)
    footprints = (
        shapely.multipolygons(shapely.polygons(each.corners[:, :3, :2])) for each in (old, new)
    )
    outlines = [shapely.make_valid(each, method="structure").boundary for each in footprints]
    is_same = shapely.hausdorff_distance(*outlines) < longest_edges(old.corners).max() / 8
    return stored if is_same else mesh
