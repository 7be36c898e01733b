//! Balanced Louvain (Cohen-Addad, Kosowski, Mallmann-Trenn and Saulpic, 2020): two parts, improved
//! by swapping nodes of positive swap value, at a cost in proportion to their degrees.

use crate::error::require;
use crate::monitor::report;
use crate::runtime::{Stream, map_tasks};
use crate::score::{degrees, quality};
use crate::{Graph, Monitor, Objective, Phase, Result};

/// A gain below this share of the degrees involved is rounding.
const TOLERANCE: f64 = 1e-9;
/// Looking at a node takes about as long as updating this many neighbours.
const RESCAN_COST: usize = 4;

/// What [`bisect`] does.
#[derive(Clone, Debug)]
#[must_use]
pub struct BisectOptions {
    seed: u64,
    restarts: usize,
    unbalanced: bool,
}

impl Default for BisectOptions {
    fn default() -> Self {
        Self { seed: 0, restarts: 4, unbalanced: false }
    }
}

impl BisectOptions {
    /// Four starts with seed 0, and parts of equal size.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the seed.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the number of random starts, of which the best result is kept.
    pub fn restarts(self, restarts: usize) -> Self {
        Self { restarts, ..self }
    }

    /// Moves single nodes instead of swapping pairs, so that the parts may differ in size.
    pub fn unbalanced(self, unbalanced: bool) -> Self {
        Self { unbalanced, ..self }
    }
}

/// Two parts.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Bisection {
    /// 0 for the larger part, or for that of node 0 in a tie, and 1 for the other.
    pub labels: Vec<u32>,
    /// The modularity of the two parts.
    pub modularity: f64,
    /// The nodes that changed sides in the start that won.
    pub moves: u64,
}

/// Splits the nodes into two halves of high modularity; with an odd number, one half has a node
/// more. The starts run in parallel on the current rayon pool.
pub fn bisect(graph: &Graph, options: &BisectOptions, monitor: &dyn Monitor) -> Result<Bisection> {
    require(options.restarts > 0, "the number of restarts must be 1 or more")?;
    graph.require_undirected("bisect")?;
    // Each start that runs has its tables by node, and each that is done its labels.
    let (running, done) = (options.restarts.min(rayon::current_num_threads()), options.restarts.min(64));
    graph.hold(graph.budget(), "bisect", (8 + 48 * running + 4 * done) * graph.nodes())?;
    let degrees = degrees(graph)?;
    let run = |restart: usize| {
        let mut split = Split::new(graph, &degrees, Stream::new(options.seed).fork(restart as u64));
        split.improve(options.unbalanced, monitor)?;
        let ones = split.sides.iter().filter(|&&side| side).count();
        let flips = (2 * ones, split.sides.first()) > (graph.nodes(), Some(&false));
        let labels: Vec<u32> = split.sides.iter().map(|&side| u32::from(side != flips)).collect();
        Ok(Bisection { modularity: quality(graph, &labels, Objective::default())?, labels, moves: split.moves })
    };
    let mut best = None::<Bisection>;
    for first in (0..options.restarts).step_by(64) {
        for found in map_tasks((options.restarts - first).min(64), graph.arcs(), |restart| run(first + restart)) {
            let found: Bisection = found?;
            best = best.filter(|best| best.modularity >= found.modularity).or(Some(found));
        }
    }
    Ok(best.expect("there is at least one start"))
}

fn sign(side: bool) -> f64 {
    [-1.0, 1.0][usize::from(side)]
}

struct Split<'a> {
    graph: &'a Graph<'a>,
    degrees: &'a [f64],
    sides: Vec<bool>,
    volumes: [f64; 2],
    /// Each node's weight to side 1, less that to side 0.
    leans: Vec<f64>,
    /// For each side, the nodes whose swap value was positive when they were listed.
    lists: [Vec<u32>; 2],
    is_listed: Vec<bool>,
    random: Stream,
    moves: u64,
}

impl<'a> Split<'a> {
    fn new(graph: &'a Graph, degrees: &'a [f64], mut random: Stream) -> Self {
        let mut sides: Vec<bool> = (0..graph.nodes()).map(|node| node % 2 == 1).collect();
        random.shuffle(&mut sides);
        let signed = |(other, weight): (u32, f64)| sign(sides[other as usize]) * weight;
        let lean = |node: u32| graph.neighbours(node).filter(|edge| edge.0 != node).map(signed).sum();
        let (leans, mut volumes) = ((0..graph.nodes() as u32).map(lean).collect(), [0.0; 2]);
        sides.iter().zip(degrees).for_each(|(&side, degree)| volumes[usize::from(side)] += degree);
        Self {
            graph,
            degrees,
            sides,
            volumes,
            leans,
            lists: Default::default(),
            is_listed: vec![false; graph.nodes()],
            random,
            moves: 0,
        }
    }

    /// What `node` gains by changing sides alone, in edge weight, less the tolerance.
    fn value(&self, node: u32) -> f64 {
        let (degree, side) = (self.degrees[node as usize], usize::from(self.sides[node as usize]));
        let crowding = (self.volumes[side] - degree - self.volumes[1 - side]) / (2.0 * self.graph.total_weight());
        degree * (crowding - TOLERANCE) - sign(side == 1) * self.leans[node as usize]
    }

    fn list(&mut self, node: u32) {
        if !self.is_listed[node as usize] && self.value(node) > 0.0 {
            self.is_listed[node as usize] = true;
            self.lists[usize::from(self.sides[node as usize])].push(node);
        }
    }

    /// Takes a random node of positive value off the list of `side`.
    fn draw(&mut self, side: usize) -> Option<u32> {
        while !self.lists[side].is_empty() {
            let at = self.random.below(self.lists[side].len());
            let node = self.lists[side].swap_remove(at);
            self.is_listed[node as usize] = false;
            if self.value(node) > 0.0 {
                return Some(node);
            }
        }
        None
    }

    /// Returns the work done.
    fn flip(&mut self, node: u32) -> usize {
        let (side, degree) = (self.sides[node as usize], self.degrees[node as usize]);
        self.sides[node as usize] = !side;
        self.volumes[usize::from(side)] -= degree;
        self.volumes[usize::from(!side)] += degree;
        self.moves += 1;
        for (other, weight) in self.graph.neighbours(node).filter(|edge| edge.0 != node) {
            self.leans[other as usize] -= 2.0 * sign(side) * weight;
        }
        self.graph.neighbours(node).len() + 1
    }

    /// The next nodes to change sides. A pair must gain as a pair, so swaps cannot cycle.
    fn choose(&mut self, unbalanced: bool) -> Option<Vec<u32>> {
        if unbalanced {
            let side = usize::from(self.random.below(self.lists[0].len() + self.lists[1].len()) >= self.lists[0].len());
            return self.draw(side).or_else(|| self.draw(1 - side)).map(|node| vec![node]);
        }
        let mut pair = [self.draw(0)?, self.draw(1)?];
        loop {
            let [a, b] = pair;
            let between = self.graph.weight_between(a, b).unwrap_or(0.0);
            let expected = self.degrees[a as usize] * (self.degrees[b as usize] / (2.0 * self.graph.total_weight()));
            if self.value(a) + self.value(b) > 2.0 * (between - expected) {
                return Some(pair.into());
            }
            let side = self.random.below(2);
            pair[side] = self.draw(side)?;
        }
    }

    /// The volumes change every value a little, so all nodes are looked at again whenever the moves
    /// have done as much work as that takes. If the lists run dry before then, the neighbours of the
    /// moved nodes are looked at first, which keeps a long chain of single moves cheap.
    fn improve(&mut self, unbalanced: bool, monitor: &dyn Monitor) -> Result<()> {
        let graph = self.graph;
        loop {
            report(monitor, Phase::Move, 0, 0)?;
            (0..graph.nodes() as u32).for_each(|node| self.list(node));
            let (mut work, mut moved) = (0, Vec::new());
            while work <= RESCAN_COST * graph.nodes() {
                match self.choose(unbalanced) {
                    Some(nodes) => {
                        work += nodes.iter().map(|&node| self.flip(node)).sum::<usize>();
                        moved.extend(nodes);
                    }
                    None if moved.is_empty() => break,
                    None => {
                        moved.drain(..).flat_map(|node| graph.neighbours(node)).for_each(|(other, _)| self.list(other))
                    }
                }
            }
            if work == 0 {
                return Ok(());
            }
        }
    }
}
