"""What the teaching notebooks need beyond the public names: views into the library's own searches and counts.

Importing this loads matplotlib.
"""

from orderlearn.teaching.families import every_family, numbered, ranked_families, within_reach
from orderlearn.teaching.moves import draw_chain, granted, kicked, swapped
from orderlearn.teaching.pictures import draw_order, draw_step, slider, storyboard
from orderlearn.teaching.steps import record
from orderlearn.teaching.trees import Tree

__all__ = [
    "Tree",
    "draw_chain",
    "draw_order",
    "draw_step",
    "every_family",
    "granted",
    "kicked",
    "numbered",
    "ranked_families",
    "record",
    "slider",
    "storyboard",
    "swapped",
    "within_reach",
]
