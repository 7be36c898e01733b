//! The LFR benchmark (Lancichinetti, Fortunato and Radicchi): degrees and community sizes follow
//! power laws.
//!
//! Each node's edge ends are paired at random, the inner ones within its community and the outer
//! ones across the graph. Repeats and self-loops are dropped instead of rewired, which lets every
//! community be made on its own and leaves the mean degree a few percent short.

use super::permutation::Permutation;
use super::{Edges, Kind, Model, TASK_EDGES, require_share};
use crate::Result;
use crate::error::require;
use crate::runtime::{Stream, piece};
use rayon::prelude::*;
use std::cmp::Reverse;
use std::ops::RangeInclusive;

#[derive(Clone, Copy)]
struct PowerLaw {
    least: f64,
    most: f64,
    exponent: f64,
}

impl PowerLaw {
    /// The integral of `x^(power - 1)` over the range.
    fn integral(&self, power: f64) -> f64 {
        if power.abs() < 1e-9 {
            libm::log(self.most / self.least)
        } else {
            (libm::pow(self.most, power) - libm::pow(self.least, power)) / power
        }
    }

    fn mean(&self) -> f64 {
        self.integral(2.0 - self.exponent) / self.integral(1.0 - self.exponent)
    }

    /// A draw, rounded up or down at random so that the mean is kept.
    fn draw(&self, random: &mut Stream) -> usize {
        let (power, area) = (1.0 - self.exponent, random.unit() * self.integral(1.0 - self.exponent));
        let value = if power.abs() < 1e-9 {
            self.least * libm::exp(area)
        } else {
            libm::pow(libm::pow(self.least, power) + area * power, 1.0 / power)
        };
        ((value + random.unit()) as usize).clamp(self.least as usize, self.most as usize)
    }
}

#[derive(Clone)]
pub(super) struct Lfr {
    nodes: usize,
    degrees: PowerLaw,
    sizes: PowerLaw,
    mixing: f64,
}

impl Model<'_> {
    /// An LFR graph with shuffled ids. `exponents` are those of the degrees and of the community
    /// sizes, and `mixing` is the share of each node's edges that leave its community.
    pub fn lfr(
        nodes: usize,
        mean_degree: f64,
        max_degree: usize,
        sizes: RangeInclusive<usize>,
        exponents: [f64; 2],
        mixing: f64,
    ) -> Result<Self> {
        require_share("the mixing", mixing)?;
        require(
            exponents.iter().all(|exponent| (0.0..=10.0).contains(exponent)),
            "the exponents must be from 0 to 10",
        )?;
        require(
            2 <= *sizes.start() && !sizes.is_empty() && *sizes.end() <= nodes,
            "community sizes must satisfy 2 <= smallest <= largest <= nodes",
        )?;
        require(
            mean_degree < max_degree as f64 && max_degree < nodes,
            "the degrees must satisfy mean < largest < nodes",
        )?;
        let mut degrees = PowerLaw { least: 1.0, most: max_degree as f64, exponent: exponents[0] };
        require(
            degrees.mean() <= mean_degree,
            format_args!("with this largest degree and exponent, the mean degree is at least {:.2}", degrees.mean()),
        )?;
        let mut above = mean_degree;
        for _ in 0..60 {
            let middle = PowerLaw { least: degrees.least.midpoint(above), ..degrees };
            if middle.mean() <= mean_degree { degrees = middle } else { above = middle.least }
        }
        let sizes = PowerLaw { least: *sizes.start() as f64, most: *sizes.end() as f64, exponent: exponents[1] };
        Self::new(Kind::Lfr(Lfr { nodes, degrees, sizes, mixing }), nodes as u64, true)
    }
}

/// Nodes in community order, with their edge ends.
pub(super) struct Plan {
    community_starts: Vec<usize>,
    inner: Vec<u32>,
    /// The number of outer ends up to and including each node.
    outer_ends: Vec<u64>,
    pairing: Permutation,
}

impl Lfr {
    fn community_starts(&self, mut random: Stream) -> Vec<usize> {
        let (mut sizes, mut left) = (Vec::new(), self.nodes);
        while left >= self.sizes.least as usize {
            sizes.push(self.sizes.draw(&mut random).min(left));
            left -= sizes[sizes.len() - 1];
        }
        sizes.sort_unstable_by_key(|&size| Reverse(size));
        // The few nodes that are left go to the smallest communities in turn.
        let count = sizes.len();
        (0..left).for_each(|extra| sizes[count - 1 - extra % count] += 1);
        sizes.push(0);
        crate::runtime::exclusive_sums(&mut sizes);
        sizes
    }

    pub fn plan(&self, random: Stream) -> Plan {
        let community_starts = self.community_starts(random.fork(0));
        let draw = |node: usize| {
            let mut random = random.fork(1).fork(node as u64);
            let degree = self.degrees.draw(&mut random);
            let outer = ((degree as f64 * self.mixing + random.unit()) as usize).min(degree);
            ((degree - outer) as u32, outer as u32)
        };
        let mut degrees: Vec<(u32, u32)> = (0..self.nodes).into_par_iter().map(draw).collect();
        degrees.par_sort_by_key(|&(inner, _)| Reverse(inner));

        // The neediest node first takes a free place in a community that is large enough for it.
        let (mut inner, mut outer_ends) = (vec![0; self.nodes], vec![0; self.nodes]);
        let (mut free, mut closed, mut placing) = (Vec::new(), community_starts.windows(2).peekable(), random.fork(2));
        for (needs, outer) in degrees {
            while let Some(ends) = closed.next_if(|ends| free.is_empty() || ends[1] - ends[0] > needs as usize) {
                free.extend(ends[0] as u32..ends[1] as u32);
            }
            let node = free.swap_remove(placing.below(free.len())) as usize;
            (inner[node], outer_ends[node]) = (needs, outer.into());
        }
        (1..self.nodes).for_each(|node| outer_ends[node] += outer_ends[node - 1]);
        Plan {
            pairing: Permutation::new(outer_ends[self.nodes - 1], random.fork(3)),
            community_starts,
            inner,
            outer_ends,
        }
    }
}

impl Plan {
    fn communities(&self) -> usize {
        self.community_starts.len() - 1
    }

    fn outer_edges(&self) -> usize {
        self.outer_ends[self.outer_ends.len() - 1] as usize / 2
    }
}

impl Edges for Plan {
    fn tasks(&self) -> usize {
        self.communities() + self.outer_edges().div_ceil(TASK_EDGES)
    }

    fn edges(&self, task: usize, mut random: Stream, edge: &mut dyn FnMut(u32, u32)) {
        if let Some(task) = task.checked_sub(self.communities()) {
            let owner = |end: usize| {
                let end = self.pairing.at(end as u64);
                self.outer_ends.partition_point(|&ends| ends <= end) as u32
            };
            piece(task, TASK_EDGES, self.outer_edges()).for_each(|pair| edge(owner(2 * pair), owner(2 * pair + 1)));
        } else {
            let members = self.community_starts[task]..self.community_starts[task + 1];
            let mut ends: Vec<u32> =
                members.flat_map(|node| std::iter::repeat_n(node as u32, self.inner[node] as usize)).collect();
            random.shuffle(&mut ends);
            ends.chunks_exact(2).for_each(|pair| edge(pair[0], pair[1]));
        }
    }

    fn community(&self, node: u32) -> Option<u32> {
        Some(self.community_starts.partition_point(|&start| start <= node as usize) as u32 - 1)
    }
}
