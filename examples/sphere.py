"""Geodesics and parallel transport: carry an arrow round a triangle on a sphere.

Usage: python sphere.py [picture.png]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

from pymanopt_cholesky import CholeskyManifold

# Each row of a point lives on a sphere of its own. We move only the last one.
manifold = CholeskyManifold(3, 3)
corners = [np.array([[1.0, 0, 0], [0, 1, 0], row]) for row in np.eye(3)]

# A tangent vector is a velocity: each of its rows is perpendicular to the point's.
first_arrow = manifold.zero_vector(corners[0])
first_arrow[2] = [0, 0, 1]

arrow, trail = first_arrow, []
for here, there in zip(corners, corners[1:] + corners[:1], strict=True):
    # log gives the velocity that leads from here to there, and exp follows it.
    velocity = manifold.log(here, there)
    for t in np.linspace(0, 1, 25)[:-1]:
        point = manifold.exp(here, t * velocity)
        trail.append([point[2], manifold.transport(here, point, arrow)[2]])
    # Transport keeps the arrow tangent, and never twists or stretches it.
    arrow = manifold.transport(here, there, arrow)

# Yet it comes home turned, by the area of the triangle: an eighth of 4 pi. That is
# curvature, and it is why conjugate gradients must transport their old direction.
turn = np.arccos(manifold.inner_product(corners[0], first_arrow, arrow))
print(f"The arrow comes back turned by {np.degrees(turn):.1f} degrees")

figure = plt.figure(figsize=(5, 5), layout="constrained")
axes = figure.add_subplot(projection="3d", elev=25, azim=35)
a, b = np.meshgrid(np.linspace(0, 2 * np.pi, 25), np.linspace(0, np.pi, 25))
sphere = np.cos(a) * np.sin(b), np.sin(a) * np.sin(b), np.cos(b)
axes.plot_wireframe(*sphere, color="0.85", linewidth=0.5)
places, arrows = np.transpose(trail, (1, 2, 0))
axes.plot(*np.column_stack([places, places[:, 0]]), color="k", label="geodesics")
axes.quiver(*places[:, 4::4], *arrows[:, 4::4], length=0.25, label="on the way")
axes.quiver(*places[:, 0], *first_arrow[2], length=0.4, color="C2", lw=3, label="start")
axes.quiver(*places[:, 0], *arrow[2], length=0.4, color="C3", lw=3, label="end")
axes.set_box_aspect((1, 1, 1), zoom=1.4)
axes.set(xlim=(-1, 1), ylim=(-1, 1), zlim=(-1, 1))
axes.set_axis_off()
axes.legend(loc="lower right")
if len(sys.argv) > 1:
    figure.savefig(sys.argv[1], dpi=80)
else:
    plt.show()
