"""The gauntlet's generated graphs. Each family numbers its nodes so that neighbours tend to be close."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.spatial import KDTree

Nodes = NDArray[np.int64]
Edges = tuple[Nodes, Nodes]
Family = Callable[[Generator, int, int], Edges]
"""Makes edges for a number of nodes and, roughly, a mean degree. Repeats and self-loops are dropped later."""


def joined(*parts: Edges) -> Edges:
    return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])


def within_blocks(random: Generator, sources: Nodes, size: int, nodes: int) -> Nodes:
    """For each source, a node of its own block of `size` consecutive nodes."""
    return np.asarray(np.minimum(sources // size * size + random.integers(size, size=len(sources)), nodes - 1))


def skewed(random: Generator, nodes: int, count: int, exponent: float) -> Nodes:
    """Nodes whose expected number of draws follows a power law."""
    odds = np.arange(1, nodes + 1) ** (-1 / (exponent - 1))
    return random.choice(nodes, size=count, p=odds / odds.sum())


def uniform(random: Generator, nodes: int, degree: int) -> Edges:
    count = nodes * degree // 2
    return random.integers(nodes, size=count), random.integers(nodes, size=count)


def planted(size: int, mixing: float) -> Family:
    def make(random: Generator, nodes: int, degree: int) -> Edges:
        sources, far = uniform(random, nodes, degree)
        near = within_blocks(random, sources, size, nodes)
        return sources, np.where(random.random(len(sources)) < mixing, far, near)

    return make


def nested(random: Generator, nodes: int, degree: int) -> Edges:
    """Blocks of 20 in blocks of 200 in blocks of 2,000."""
    sources, far = uniform(random, nodes, degree)
    choices = [within_blocks(random, sources, size, nodes) for size in (20, 200, 2000)]
    return sources, np.choose(random.choice(4, size=len(sources), p=[0.35, 0.25, 0.2, 0.2]), [*choices, far])


def power_law(exponent: float) -> Family:
    """Chung and Lu's model: skewed degrees and no communities."""

    def make(random: Generator, nodes: int, degree: int) -> Edges:
        count = nodes * degree // 2
        return skewed(random, nodes, count, exponent), skewed(random, nodes, count, exponent)

    return make


def skewed_blocks(mixing: float) -> Family:
    """Power laws in both the degrees and the sizes of the communities."""

    def make(random: Generator, nodes: int, degree: int) -> Edges:
        sizes = np.minimum(30 * (1 + random.pareto(1.0, nodes)), nodes // 10).astype(np.int64)
        bounds = np.unique(np.minimum(np.cumsum(np.r_[0, sizes]), nodes))
        stubs = np.sort(random.permutation(nodes)[skewed(random, nodes, nodes * degree, 2.6)])
        sources = random.choice(stubs, size=len(stubs) // 2)
        block = np.searchsorted(bounds, sources, side="right")
        firsts = np.searchsorted(stubs, bounds)
        near = stubs[random.integers(firsts[block - 1], firsts[block])]
        return sources, np.where(random.random(len(sources)) < mixing, random.choice(stubs, len(sources)), near)

    return make


def attachment(random: Generator, nodes: int, degree: int) -> Edges:
    """Preferential attachment: each new edge leads to an end of an earlier one."""
    sources = np.repeat(np.arange(1, nodes), degree // 2)
    ends = [0]
    for source, chance in zip(sources.tolist(), random.random(len(sources)).tolist(), strict=True):
        ends += [source, ends[int(chance * len(ends))]]
    return sources, np.array(ends[2::2])


def rmat(random: Generator, nodes: int, degree: int) -> Edges:
    quarters = random.choice(4, size=(nodes * degree // 2, nodes.bit_length() - 1), p=[0.57, 0.19, 0.19, 0.05])
    places = 1 << np.arange(quarters.shape[1])
    return (quarters // 2) @ places, (quarters % 2) @ places


def hubs(count: int) -> Family:
    """Planted communities, with half of all edges leading to a few hubs instead."""

    def make(random: Generator, nodes: int, degree: int) -> Edges:
        leaves = random.integers(nodes, size=nodes * degree // 4)
        return joined(planted(100, 0.3)(random, nodes, degree // 2), (leaves, skewed(random, count, len(leaves), 2.0)))

    return make


def bipartite(mixing: float) -> Family:
    """Users and a fifth as many items of skewed popularity, in twenty tastes."""

    def make(random: Generator, nodes: int, degree: int) -> Edges:
        items, count = nodes // 120 * 20, nodes * degree // 2
        users = random.integers(items, nodes, size=count)
        tastes = np.where(random.random(count) < mixing, random.integers(20, size=count), users * 20 // nodes)
        return users, tastes * (items // 20) + skewed(random, items // 20, count, 2.5)

    return make


def nearest(dimensions: int, centres: int) -> Family:
    """The nearest neighbours in a mixture of Gaussians."""

    def make(random: Generator, nodes: int, degree: int) -> Edges:
        middles = 1.5 * random.normal(size=(centres, dimensions))
        points = middles[np.sort(random.integers(centres, size=nodes))] + random.normal(size=(nodes, dimensions))
        found = KDTree(points).query(points, k=1 + 3 * degree // 4)[1]
        return np.repeat(np.arange(nodes), found.shape[1]), found.ravel()

    return make


def random_tree(random: Generator, nodes: int, _: int) -> Edges:
    children = np.arange(1, nodes)
    return children, random.integers(children)


def full_tree(_: Generator, nodes: int, children: int) -> Edges:
    return np.arange(1, nodes), np.arange(nodes - 1) // children


def mesh(_: Generator, nodes: int, degree: int) -> Edges:
    """A lattice with half as many dimensions as the degree."""
    dimensions = degree // 2
    side = int(nodes ** (1 / dimensions))
    ids = np.arange(side**dimensions).reshape((side,) * dimensions)
    return joined(*[(np.delete(ids, 0, axis).ravel(), np.delete(ids, -1, axis).ravel()) for axis in range(dimensions)])


def small_world(random: Generator, nodes: int, degree: int) -> Edges:
    sources = np.repeat(np.arange(nodes), degree // 2)
    near = (sources + 1 + np.arange(len(sources)) % (degree // 2)) % nodes
    return sources, np.where(random.random(len(sources)) < 0.1, random.integers(nodes, size=len(sources)), near)


def cliques(members: Nodes) -> Edges:
    """Links the nodes of each row."""
    first, second = np.triu_indices(members.shape[1], 1)
    return members[:, first].ravel(), members[:, second].ravel()


def clique_ring(_: Generator, nodes: int, size: int) -> Edges:
    members = np.arange(nodes // size * size).reshape(-1, size)
    return joined(cliques(members), (members[:, -1], np.roll(members[:, 0], -1)))


def teams(random: Generator, nodes: int, degree: int) -> Edges:
    """Overlapping cliques of five, as in co-authorship, mostly within fields of 500."""
    leaders = np.repeat(random.integers(nodes, size=nodes * degree // 20), 5)
    near, far = within_blocks(random, leaders, 500, nodes), skewed(random, nodes, len(leaders), 2.5)
    return cliques(np.where(random.random(len(leaders)) < 0.25, far, near).reshape(-1, 5))


FAMILIES: dict[str, Family] = {
    "random": uniform,
    "weak-large": planted(1000, 0.8),
    "weak-small": planted(50, 0.7),
    "strong-large": planted(1000, 0.3),
    "strong-small": planted(50, 0.2),
    "nested": nested,
    "power-2.1": power_law(2.1),
    "power-2.8": power_law(2.8),
    "skewed-strong": skewed_blocks(0.3),
    "skewed-weak": skewed_blocks(0.7),
    "attachment": attachment,
    "rmat": rmat,
    "few-hubs": hubs(5),
    "many-hubs": hubs(300),
    "bipartite-random": bipartite(1.0),
    "bipartite-planted": bipartite(0.5),
    "knn-plane": nearest(2, 1),
    "knn-mixture": nearest(8, 12),
    "random-tree": random_tree,
    "full-tree": full_tree,
    "mesh": mesh,
    "small-world": small_world,
    "clique-ring": clique_ring,
    "teams": teams,
}


@dataclass(frozen=True)
class Recipe:
    family: str
    nodes: int
    degree: int
    ids: Literal["sorted", "shuffled"]
    weights: Literal["unit", "uniform", "lognormal"] = "unit"

    def __str__(self) -> str:
        weights = "" if self.weights == "unit" else f"-{self.weights}"
        return f"{self.family}-{self.nodes // 1000}k-{self.degree}-{self.ids}{weights}"

    def matrix(self, draw: int) -> sp.csr_array:
        """The symmetric adjacency matrix. Each `draw` is another graph of the same kind."""
        random = np.random.default_rng([draw, zlib.crc32(str(self).encode())])
        ends = np.array(FAMILIES[self.family](random, self.nodes, self.degree))
        nodes = int(ends.max()) + 1
        if self.ids == "shuffled":
            ends = random.permutation(nodes)[ends]
        ends = np.sort(ends[:, ends[0] != ends[1]], axis=0)
        pairs = np.unique(ends[0] * nodes + ends[1])
        weights = np.ones(len(pairs))
        if self.weights != "unit":
            weights = 1 - random.random(len(pairs)) if self.weights == "uniform" else random.lognormal(0, 2, len(pairs))
        upper = sp.csr_array((weights, np.divmod(pairs, nodes)), shape=(nodes, nodes))
        return upper + upper.T


RECIPES = [
    Recipe("random", 3_000, 4, "sorted"),
    Recipe("random", 3_000, 50, "sorted"),
    Recipe("random", 15_000, 20, "sorted"),
    Recipe("random", 20_000, 10, "sorted", "lognormal"),
    Recipe("random", 60_000, 20, "sorted"),
    Recipe("random", 300_000, 4, "sorted"),
    Recipe("weak-large", 10_000, 50, "shuffled"),
    Recipe("weak-large", 20_000, 20, "sorted"),
    Recipe("weak-large", 20_000, 20, "shuffled", "uniform"),
    Recipe("weak-large", 100_000, 20, "shuffled"),
    Recipe("weak-small", 5_000, 20, "sorted", "uniform"),
    Recipe("weak-small", 40_000, 10, "shuffled"),
    Recipe("strong-large", 30_000, 6, "shuffled"),
    Recipe("strong-large", 10_000, 40, "sorted", "lognormal"),
    Recipe("strong-small", 3_000, 20, "shuffled"),
    Recipe("strong-small", 100_000, 8, "sorted"),
    Recipe("nested", 30_000, 16, "shuffled"),
    Recipe("nested", 10_000, 8, "sorted", "uniform"),
    Recipe("power-2.1", 5_000, 30, "shuffled"),
    Recipe("power-2.1", 100_000, 6, "sorted"),
    Recipe("power-2.8", 30_000, 16, "shuffled"),
    Recipe("power-2.8", 20_000, 8, "sorted", "lognormal"),
    Recipe("skewed-strong", 40_000, 12, "shuffled"),
    Recipe("skewed-weak", 20_000, 24, "sorted"),
    Recipe("skewed-weak", 10_000, 12, "shuffled", "uniform"),
    Recipe("attachment", 100_000, 4, "shuffled"),
    Recipe("attachment", 15_000, 20, "sorted"),
    Recipe("rmat", 16_384, 32, "shuffled"),
    Recipe("rmat", 65_536, 8, "sorted", "uniform"),
    Recipe("few-hubs", 200_000, 4, "shuffled"),
    Recipe("few-hubs", 10_000, 12, "sorted", "uniform"),
    Recipe("many-hubs", 30_000, 12, "sorted"),
    Recipe("bipartite-random", 20_000, 12, "shuffled"),
    Recipe("bipartite-planted", 60_000, 6, "sorted"),
    Recipe("bipartite-planted", 6_000, 30, "shuffled", "lognormal"),
    Recipe("knn-plane", 50_000, 8, "shuffled"),
    Recipe("knn-mixture", 20_000, 20, "sorted"),
    Recipe("knn-mixture", 5_000, 50, "shuffled", "uniform"),
    Recipe("random-tree", 300_000, 2, "sorted"),
    Recipe("random-tree", 20_000, 2, "shuffled", "lognormal"),
    Recipe("full-tree", 50_000, 3, "sorted"),
    Recipe("full-tree", 30_000, 30, "shuffled"),
    Recipe("mesh", 250_000, 4, "sorted"),
    Recipe("mesh", 10_000, 4, "shuffled", "lognormal"),
    Recipe("mesh", 30_000, 6, "shuffled"),
    Recipe("small-world", 30_000, 10, "sorted"),
    Recipe("clique-ring", 50_000, 5, "sorted"),
    Recipe("clique-ring", 6_000, 30, "shuffled"),
    Recipe("teams", 30_000, 14, "shuffled"),
]
