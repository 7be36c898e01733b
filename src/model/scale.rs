//! From an objective to sizes and a price in integers, and back to its quality.

use super::{Change, Form, NullModel, Objective, Prices, Surprise, Totals, Volumes};
use crate::rows::{InputRows, fixed_point_scale};
use crate::runtime::{Buffer, Team};
use crate::simd::Sum;

/// An objective on one graph.
#[derive(Clone, Copy)]
pub(crate) struct Model {
    objective: Objective,
    /// For volumes of one number. Where volumes have facets, this gives an estimate.
    pub prices: Prices,
    /// For those that count: the facets, if there are any.
    pub true_prices: Prices,
    /// The most that a node can gain beyond its weight to a community, for each unit of its negative facet.
    pub attraction: f64,
    /// The sum of all degrees, in integers and whatever their signs.
    pub volume: u64,
    /// The factors from edge weights and node weights to integers.
    edge_scale: f64,
    node_scale: f64,
    /// The sum of the node weights, as given.
    node_weight: f64,
    edges: u64,
    isolated: u64,
    has_null_model: bool,
    /// Those of singletons, but for self-loops, which count as cut.
    singletons: Totals,
}

/// What each node adds to its community's volume.
pub(crate) struct Sizes<S> {
    /// Its positive degree under modularity, and else its weight or 1. None is 0, so a community is empty exactly when
    /// its volume is 0.
    pub plain: Buffer<S>,
    pub facets: Option<Volumes>,
}

/// The positive degrees add up to `volume`.
fn prices(objective: Objective, volume: u64, edge_scale: f64, node_scale: f64) -> Prices {
    Prices::new(match objective.sizes_are_degrees() {
        true => objective.resolution() / volume.max(1) as f64,
        false => objective.resolution() / node_scale / node_scale * edge_scale,
    })
}

impl Model {
    /// Without `node_weights`, each node has 1. A `null` model takes the place of the sizes that the `objective` implies.
    pub fn new<S: Sum>(
        team: &Team,
        objective: Objective,
        input: &InputRows<S>,
        node_weights: &[f64],
        null: Option<&NullModel>,
    ) -> (Self, Sizes<S>) {
        let (nodes, edge_scale) = (input.rows.nodes(), input.scale);
        let node_weight = if node_weights.is_empty() { nodes as f64 } else { node_weights.iter().sum() };
        let node_scale = if node_weights.is_empty() { 1.0 } else { fixed_point_scale(node_weight) };
        let mut plain = team.buffer::<S>(nodes);
        let parts = team.parts(&mut plain, |first, sizes| {
            let (mut volume, mut negative, mut isolated, mut squares) = (0, 0, 0, 0);
            if let Some(rows) = &input.negative {
                rows.weighted_degrees(first as u32, sizes);
                negative = sizes.iter().map(|&degree| degree.into()).sum::<u64>();
            }
            input.weighted_degrees(first as u32, sizes);
            for (node, slot) in (first..).zip(sizes) {
                let degree: u64 = (*slot).into();
                let size = match objective.sizes_are_degrees() {
                    true => degree,
                    false => node_weights.get(node).map_or(1, |weight| (weight * node_scale) as u64),
                };
                *slot = S::cut(size.max(1));
                squares += i128::from(size.max(1)).pow(2);
                volume += degree;
                isolated += u64::from(degree == 0);
            }
            (volume, negative, isolated, squares)
        });
        let (positive, negative) = parts.iter().fold((0, 0), |sums, part| (sums.0 + part.0, sums.1 + part.1));
        let plain_model = Self::of_totals(objective, (positive, edge_scale), (nodes, node_scale));
        let mut model = Self {
            volume: positive + negative,
            node_weight,
            edges: input.edges(),
            isolated: parts.iter().map(|part| part.2).sum(),
            singletons: Totals {
                cut: positive as i64 - negative as i64,
                squares: parts.iter().map(|part| part.3).sum(),
            },
            ..plain_model
        };
        let facets = match null {
            Some(null) => Some(model.adopt(team, null)),
            // The phases take negative arcs into account wherever there are facets.
            None => input.negative.as_ref().map(|_| {
                Volumes::tabulate(team, Form::Opposed, nodes, |node| std::iter::once((0, plain[node].into())))
            }),
        };
        if objective == Objective::Surprise {
            model = model.at_resolution(model.surprise().opening);
        }
        (model, Sizes { plain, facets })
    }

    /// Makes the amounts of a `null` model integers, and takes its price.
    fn adopt(&mut self, team: &Team, null: &NullModel) -> Volumes {
        let scale = fixed_point_scale(null.total());
        let amounts =
            |node: usize| null.amounts(node as u32).map(|(facet, amount)| (facet, (amount * scale + 0.5) as u64));
        let sizes = Volumes::tabulate(team, null.form, null.len(), amounts);
        self.true_prices = Prices::new(self.objective.resolution() * (null.weight * self.edge_scale) / scale / scale);
        if null.form == Form::Opposed {
            let negative =
                (0..null.len()).flat_map(amounts).filter(|share| share.0 == 1).map(|share| share.1).sum::<u64>();
            self.attraction = self.true_prices.exact * negative as f64;
        }
        self.singletons.squares = sizes.squares(team);
        self.has_null_model = true;
        sizes
    }

    /// For a graph of which only the totals are at hand. Its nodes have no weights, and an isolated one has its true size.
    /// What a partition has [`attained`](Self::attained) is not known then.
    pub fn of_totals(
        objective: Objective,
        (volume, edge_scale): (u64, f64),
        (nodes, node_scale): (usize, f64),
    ) -> Self {
        let prices = prices(objective, volume, edge_scale, node_scale);
        Self {
            objective,
            prices,
            true_prices: prices,
            attraction: 0.0,
            volume,
            edge_scale,
            node_scale,
            node_weight: nodes as f64,
            edges: 0,
            isolated: 0,
            has_null_model: false,
            singletons: Totals { cut: volume as i64, squares: 0 },
        }
    }

    /// Whether a node's size is its degree.
    pub fn sizes_are_degrees(&self) -> bool {
        self.objective.sizes_are_degrees()
    }

    /// Whether sets can gain from each other without a positive edge. A community may then lose by being connected.
    pub fn attracts(&self) -> bool {
        self.attraction > 0.0
    }

    fn surprise(&self) -> Surprise {
        Surprise::new(self.volume as f64 / self.edge_scale / 2.0, self.node_weight, self.edges)
    }

    fn at_resolution(self, resolution: f64) -> Self {
        let prices = prices(Objective::Cpm(resolution), self.volume, self.edge_scale, self.node_scale);
        Self { prices, true_prices: prices, ..self }
    }

    /// The pairs of nodes inside communities whose squared volumes add up to `squares`.
    fn pairs(&self, squares: f64) -> f64 {
        (squares / self.node_scale / self.node_scale - self.node_weight) / 2.0
    }

    /// The model for further work on a partition with these `totals`, if its price follows the partition.
    pub fn repriced(&self, totals: Totals) -> Option<Self> {
        let (cut, pairs) = (totals.cut as f64 / self.edge_scale / 2.0, self.pairs(totals.squares as f64));
        (self.objective == Objective::Surprise).then(|| self.at_resolution(self.surprise().tangent(cut, pairs)))
    }

    /// The gain of a change, as a share of the total edge weight.
    pub fn share(&self, change: Change) -> f64 {
        self.true_prices.worth(change) / self.volume.max(1) as f64
    }

    pub fn is_better(&self, new: Totals, old: Totals) -> bool {
        match self.objective {
            Objective::Surprise => self.quality(new) > self.quality(old),
            _ => self.share(new.since(old)) > 0.0,
        }
    }

    /// The share by which a partition is better than singletons.
    pub fn attained(&self, totals: Totals) -> f64 {
        self.share(totals.since(self.singletons))
    }

    /// The quality of a partition that has `attained` this share. That does not tell its Surprise.
    pub fn quality_at(&self, attained: f64) -> Option<f64> {
        let quality = self.relaxed_quality(attained * self.volume as f64, self.singletons.squares as f64);
        (self.objective != Objective::Surprise).then_some(quality)
    }

    pub fn quality(&self, totals: Totals) -> f64 {
        match self.objective {
            Objective::Surprise => {
                self.surprise().value(totals.cut as f64 / self.edge_scale / 2.0, self.pairs(totals.squares as f64))
            }
            _ => self.relaxed_quality((self.singletons.cut - totals.cut) as f64, totals.squares as f64),
        }
    }

    /// `inner` is the weight of the arcs inside communities, and `squares` the sum of their squared volumes.
    pub fn relaxed_quality(&self, inner: f64, squares: f64) -> f64 {
        let (volume, resolution) = (self.volume as f64, self.objective.resolution());
        if self.has_null_model {
            self.true_prices.value(inner, squares) / volume.max(1.0)
        } else if !self.sizes_are_degrees() {
            inner / self.edge_scale / 2.0 - resolution * self.pairs(squares)
        } else if volume == 0.0 {
            0.0
        } else {
            // Each isolated node was given size 1 and is alone.
            (inner - resolution * ((squares - self.isolated as f64) / volume)) / volume
        }
    }
}
