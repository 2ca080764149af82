"""Labels and messy values become integer codes and numbers. The scores and searches never see pandas."""

from orderlearn.table.columns import BLANK, Column, Table, label_from_json, label_to_json
from orderlearn.table.encoding import Bins, Data, as_frame, encode
from orderlearn.table.interventions import Interventions
from orderlearn.table.reading import read_table
from orderlearn.table.recoding import decode, recode
from orderlearn.table.weights import Weights, split_weights

__all__ = [
    "BLANK",
    "Bins",
    "Column",
    "Data",
    "Interventions",
    "Table",
    "Weights",
    "as_frame",
    "decode",
    "encode",
    "label_from_json",
    "label_to_json",
    "read_table",
    "recode",
    "split_weights",
]
