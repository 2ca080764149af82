"""A Network or a Model from a file."""

from os import PathLike

import numpy as np

from orderlearn._runtime.files import read_whole
from orderlearn.network import foreign, storage
from orderlearn.network.hybrid.model import Model
from orderlearn.network.network import Network


def load(path: str | PathLike[str]) -> Network:
    """Read a saved network or model, or a discrete network in BIF, XMLBIF, NET or XDSL.

    The format is told from the contents, which may be gzipped.

    >>> import tempfile
    >>> from orderlearn import datasets
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     datasets.network("asia").save(f"{folder}/asia.json.gz")
    ...     load(f"{folder}/asia.json.gz")
    <Network: 8 discrete variables, 8 edges>
    """
    try:
        content = read_whole(path)
    except ValueError as error:
        raise ValueError(f"Cannot read {path}. {error}") from error
    if foreign.format_of(content):
        return Network(*foreign.read(path, content))
    columns, parents, parameters, cases, confidence = storage.read(path, content)
    if isinstance(parameters[0], np.ndarray):
        return Network(columns, parents, parameters, cases, confidence)
    return Model(columns, parents, parameters, confidence)
