"""A field through a run's snapshots, as a GIF."""

from collections.abc import Sequence
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from tdgl.observables.inspection import Inspection
from tdgl.plotting.fields import Slice, band_of, colour_bar, show, style
from tdgl.plotting.figures import panels
from tdgl.support.parallel import on_first_rank
from tdgl.support.writing import atomic


def write_gif(
    snapshots: Sequence[Inspection], name: str, plane: Slice, path: Path, fps: float
) -> None:
    frames = [
        (s.time, plane.images(s, [name])[0].astype("f4"), plane.vortices(s, band_of(name, s)))
        for s in snapshots
    ]

    def write() -> None:
        figure, (ax,) = panels(1, size=(4.8, 4))
        canvas = FigureCanvasAgg(figure)
        # One colour scale for all frames, or the colours would flicker.
        limits = [show(ax, plane, name, image, found).get_clim() for _, image, found in frames]
        limits = [np.nanmin(limits), np.nanmax(limits)]
        pictures: list[Image.Image] = []
        for time, image, vortices in frames:
            ax.clear()
            shown = show(ax, plane, name, image, vortices)
            shown.set_clim(limits)
            ax.set_title(f"{style(name)[0]}, {plane.time(time)}")
            if not pictures:
                colour_bar(shown, plane, name)
            canvas.draw()
            figure.set_layout_engine("none")
            picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
            # The default palette favours common colours, and leaves bands in the colour bar.
            pictures.append(picture.quantize(method=Image.Quantize.MAXCOVERAGE))
        plt.close(figure)
        with atomic(path) as temporary:
            pictures[0].save(
                temporary,
                "GIF",
                save_all=True,
                append_images=pictures[1:],
                duration=1000 / fps,
                loop=0,
            )

    on_first_rank(snapshots[-1].problem.mesh.comm, write)
