"""What the lessons need: a game, checks for exercises, and views into the library's searches and counts.

Importing this loads matplotlib.
"""

from orderlearn.teaching.exercises import exercise, near, question
from orderlearn.teaching.families import every_family, numbered, ranked_families, within_reach
from orderlearn.teaching.game import play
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
    "exercise",
    "granted",
    "kicked",
    "near",
    "numbered",
    "play",
    "question",
    "ranked_families",
    "record",
    "slider",
    "storyboard",
    "swapped",
    "within_reach",
]
