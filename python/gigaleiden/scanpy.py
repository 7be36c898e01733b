"""A stand-in for `scanpy.tl.leiden`."""

import secrets
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import _api

OBJECTIVES = {
    "RBConfigurationVertexPartition": "modularity",
    "ModularityVertexPartition": "modularity",
    "CPMVertexPartition": "cpm",
}
# The names that igraph and leidenalg have for options of this package.
RENAMED = {"beta": "theta", "initial_membership": "initial", "max_comm_size": "max_size", "node_sizes": "node_weights"}


def _accessor(place: Any) -> Any:
    """One of anndata's accessors, such as `A.obs["x"]`, which may be given as text."""
    if isinstance(place, str):
        from anndata.acc import A

        return A.resolve(place)
    return place


def _neighbour_graph(adata: Any, use: Any, obsp: str | None, neighbors_key: str | None) -> Any:
    if sum(given is not None for given in (use, obsp, neighbors_key)) > 1:
        raise ValueError("pass only one of use, obsp and neighbors_key")
    if use is not None:
        use = _accessor(use)
        if getattr(use, "dim", None) != "obs" or getattr(use, "k", None) not in adata.obsp:
            raise ValueError(f"use must point to a graph in obsp, and {use!r} does not")
        obsp = use.k
    if obsp is None:
        neighbors = adata.uns.get(neighbors_key or "neighbors")
        obsp = None if neighbors is None else neighbors.get("connectivities_key", "connectivities")
        if obsp not in adata.obsp:
            raise ValueError("there is no neighbour graph; run scanpy.pp.neighbors first, or pass obsp or adjacency")
    return adata.obsp[obsp]


def _seed(random_state: Any, rng: Any) -> int:
    if rng is not None:
        if not (isinstance(random_state, int) and random_state == 0):
            raise TypeError("pass rng or random_state, not both")
        random_state = rng if isinstance(rng, int | np.integer) else np.random.default_rng(rng)
    if random_state is None:
        return secrets.randbits(64)
    return int.from_bytes(random_state.bytes(8)) if hasattr(random_state, "bytes") else int(random_state)


def _key(out: Any, key_added: str | None, is_restricted: bool) -> str:
    """The column of `obs` for the labels."""
    if isinstance(out, bool):
        key = key_added or "leiden"
        return key + "_R" if is_restricted and key == "leiden" else key
    column = _accessor(out)
    if (
        key_added is not None
        or getattr(getattr(column, "acc", None), "dim", None) != "obs"
        or not isinstance(column.idx, str)
    ):
        raise TypeError(f"out must point to a column of obs, and replaces key_added; it is {out!r}")
    return column.idx


def _as_scanpy_lists_it(adjacency: Any, use_weights: bool) -> Any:
    """scanpy makes an edge of each entry: so a pair's two entries add up, and a self-loop has one."""
    import scipy.sparse

    entries = adjacency if use_weights else adjacency != 0
    entries = entries if entries.dtype.kind == "f" else entries.astype(np.float32)
    listed = scipy.sparse.csr_array(entries + entries.T)
    if (loops := entries.diagonal()).any():
        listed = scipy.sparse.csr_array(listed - scipy.sparse.diags(loops))
    listed.sum_duplicates()
    return listed


def _options(partition_type: Any, clustering_args: dict[str, Any]) -> dict[str, Any]:
    options = {RENAMED.get(name, name): value for name, value in clustering_args.items()}
    if "objective_function" in options:
        options["objective"] = options.pop("objective_function").lower()
    if partition_type is not None:
        if partition_type.__name__ not in OBJECTIVES:
            raise ValueError(f"partition_type must be one of {', '.join(OBJECTIVES)}")
        options["objective"] = OBJECTIVES[partition_type.__name__]
    # A series is taken in the order of the cells, whatever its index.
    for name in {"initial", "node_weights"} & options.keys():
        options[name] = options[name].tolist() if hasattr(options[name], "iloc") else options[name]
    if options.get("max_size") == 0:
        del options["max_size"]
    return options


def leiden(
    adata: Any,
    resolution: float | None = 1,
    *,
    restrict_to: tuple[str, Sequence[str]] | None = None,
    random_state: Any = 0,
    rng: Any = None,
    key_added: str | None = None,
    adjacency: Any = None,
    directed: bool | None = None,
    use_weights: bool = True,
    n_iterations: int = -1,
    partition_type: Any = None,
    neighbors_key: str | None = None,
    obsp: str | None = None,
    copy: bool = False,
    flavor: str | None = None,
    n_jobs: int | None = None,
    use: Any = None,
    out: Any = False,
    **clustering_args: Any,
) -> Any:
    """Clusters cells, with the arguments of `scanpy.tl.leiden`.

    Writes the labels to `adata.obs`, and `params` and `modularity` to `adata.uns`, under the key `leiden` unless
    `key_added` or `out` names another. Returns the copy if `copy` is set, and only the labels if `out` is `True`.
    `flavor` chooses the conventions of the objective, not the algorithm. Further keywords are options of
    `gigaleiden.leiden`.
    """
    import pandas as pd
    import scipy.sparse

    if flavor not in (None, "igraph", "leidenalg", "networkit"):
        raise ValueError(f"flavor must be 'igraph', 'leidenalg' or 'networkit', not {flavor!r}")
    key_added = _key(out, key_added, restrict_to is not None)
    adata = adata.copy() if copy else adata
    adjacency = _neighbour_graph(adata, use, obsp, neighbors_key) if adjacency is None else adjacency
    adjacency = scipy.sparse.csr_array(adjacency)
    if adjacency.shape != (adata.n_obs, adata.n_obs):
        raise ValueError(f"the graph has the shape {adjacency.shape}, but there are {adata.n_obs} cells")
    if restrict_to is not None:
        key, categories = restrict_to
        if unknown := [category for category in categories if category not in adata.obs[key].cat.categories]:
            raise ValueError(f"{unknown[0]!r} is not a category of {key!r}; categories are strings, such as '1'")
        chosen = adata.obs[key].isin(categories).to_numpy()
        adjacency = adjacency[chosen][:, chosen]

    options: Any = {"resolution": resolution, "seed": _seed(random_state, rng), "iterations": n_iterations}
    options |= {"threads": n_jobs if n_jobs and n_jobs > 0 else None} | _options(partition_type, clustering_args)
    is_igraph = flavor == "igraph" or (flavor is None and "objective_function" in clustering_args)
    if (
        options.get("objective") == "cpm"
        and resolution is not None
        and (not is_igraph if directed is None else directed)
    ):
        # Directed CPM counts each pair of cells in both directions.
        options["resolution"] = 2 * resolution
    listed = _as_scanpy_lists_it(adjacency, use_weights)
    if directed and options.get("objective", "modularity") == "modularity" and (adjacency != adjacency.T).nnz:
        listed, options["directed"] = adjacency if use_weights else adjacency != 0, True
    if is_igraph and not directed:
        # igraph's Leiden leaves self-loops out of the degrees, and then they have no effect.
        options.setdefault("self_loops", "drop" if listed.diagonal().any() else "keep")
    found = _api.leiden(listed, **options)
    names = np.arange(found.labels.max(initial=-1) + 1).astype(str)
    column = pd.Categorical.from_codes(found.labels, names).remove_unused_categories()
    if restrict_to is not None:
        from natsort import natsorted

        groups = np.array(adata.obs[key].astype(str), object)
        groups[chosen] = [f"{'-'.join(categories)},{label}" for label in found.labels]
        column = pd.Categorical(groups, natsorted(set(groups)))
    if out is True:
        return column

    # igraph reports the modularity at the resolution, and leidenalg that at 1 without weights.
    if flavor == "leidenalg":
        pattern = adjacency != 0 if options.get("directed") else _as_scanpy_lists_it(adjacency, False)
        modularity = _api.check(pattern, found.labels, directed=options.get("directed", False)).modularity
    elif options.get("objective", "modularity") == "modularity" and options.get("self_loops") != "drop":
        modularity = found.quality
    else:
        modularity = _api.check(listed, found.labels, resolution=resolution).quality
    params = {"resolution": resolution, "n_iterations": n_iterations}
    adata.obs[key_added] = column
    adata.uns[key_added] = {
        "params": params | ({"random_state": random_state} if rng is None else {}),
        "modularity": modularity,
    }
    return adata if copy else None
