//! The page: no script, and nothing fetched.

use super::charts;
use crate::console::{grouped, real};
use gigaleiden::analysis::{Check, Community, Overview};
use gigaleiden::io::NodeLabels;
use gigaleiden::{Graph, GraphKind, NodeId, Objective};

/// The user's text as HTML that shows it, cut short if it is long.
pub fn text(given: &str) -> String {
    const MOST_CHARACTERS: usize = 60;
    let shown: String = given.chars().take(MOST_CHARACTERS).map(|c| if c.is_control() { ' ' } else { c }).collect();
    let escaped = shown.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;");
    if given.chars().nth(MOST_CHARACTERS).is_some() { escaped + "…" } else { escaped }
}

/// Three significant digits, however small the `value` is.
fn significant(value: f64) -> String {
    match value {
        0.0 => "0".into(),
        ..1e-4 => format!("{value:.2e}"),
        _ => format!("{value:.*}", (2.0 - value.log10().floor()).max(0.0) as usize),
    }
}

pub struct Page<'a> {
    pub title: &'a str,
    pub graph: &'a Graph<'a>,
    pub table: &'a NodeLabels,
    pub objective: Objective,
    pub check: Check,
    pub overview: Overview,
    /// The leaders of each community of the overview, by name or else by id.
    pub members: Vec<Vec<String>>,
}

impl Page<'_> {
    pub fn html(&self) -> String {
        let Overview { sizes, largest, .. } = &self.overview;
        let names: Vec<String> = largest.iter().map(|community| self.table.name(community.label)).collect();
        let among = |shown: usize| {
            if shown < sizes.len() { format!("The {shown} largest communities") } else { "All communities".into() }
        };
        let mapped = largest.len().min(charts::MAPPED);
        let captions: Vec<String> = (0..mapped).map(|rank| self.caption(&names[rank], rank)).collect();
        format!(
            r#"<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Communities of {title}</title><style>{style}</style></head><body>
<h1>Communities of {title}</h1>
<div class="scores">{scores}</div>
<div class="columns"><section><h2>Map</h2>{map}
<p>{on_map}{named}. Area shows size, and a line's width the weight between two of them; each has its strongest links drawn.{signs}</p></section>
<section><h2>Guarantees</h2><ul class="checks">{checks}</ul><h2>Sizes</h2>{histogram}
<p>A bar's height is the nodes in communities of that size, and its number counts those communities.</p></section></div>
<h2>Communities</h2><p>{in_table}. Conductance is the share of a community's edge weight that leaves it: lower is better.</p>
<div class="wide"><table><thead><tr><th>Community<th class="n">Nodes<th class="n">Share<th class="n">Conductance<th>Best-connected members</thead>
<tbody>{rows}</tbody></table></div>
<footer>Made by gigaleiden {version}</footer></body></html>
"#,
            title = text(self.title),
            style = include_str!("style.css"),
            scores = self.scores(),
            map = charts::map(&largest[..mapped], &names, &captions),
            named = if captions[..] == names[..mapped] { "" } else { ", by their best-connected members" },
            signs = if self.graph.negative().is_some() {
                " Links, conductance and connectivity count the positive edges alone."
            } else {
                ""
            },
            on_map = among(mapped),
            checks = self.checks(),
            histogram = charts::histogram(sizes),
            in_table = among(largest.len()),
            rows = self.rows(&names),
            version = env!("CARGO_PKG_VERSION"),
        )
    }

    /// What the map calls a community: its label if that is a word, and else its best-connected member if that has a name.
    fn caption(&self, label: &str, rank: usize) -> String {
        let is_named = self.graph.has_names() || matches!(self.graph.node_id(0), NodeId::Text(_));
        if is_named && label.parse::<f64>().is_ok() { self.members[rank][0].clone() } else { label.into() }
    }

    fn scores(&self) -> String {
        let modularity = match self.graph.kind() {
            GraphKind::Undirected => "modularity".into(),
            kind => format!("{kind} modularity"),
        };
        let mut scores = vec![
            (grouped(self.graph.nodes() as u64), "nodes".to_string()),
            (grouped(self.graph.edges()), "edges".into()),
            (grouped(self.check.communities as u64), "communities".into()),
            (format!("{:.4}", self.check.modularity), modularity.clone()),
        ];
        if self.objective != Objective::default() {
            let name = match self.objective {
                Objective::Cpm(resolution) => format!("CPM at resolution {resolution}"),
                Objective::Barber(resolution) => format!("Barber's modularity at resolution {resolution}"),
                Objective::Surprise => "Surprise".into(),
                other => format!("{modularity} at resolution {}", other.resolution()),
            };
            scores.push((real(self.check.quality), name));
        }
        scores.iter().map(|(value, name)| format!("<div><b>{value}</b>{name}</div>")).collect()
    }

    fn checks(&self) -> String {
        let Check { disconnected, mergeable_pairs, movable_nodes, .. } = self.check;
        let checks = [
            (
                disconnected as u64,
                "bad",
                "Every community is connected",
                "Disconnected communities",
                "Any Leiden iteration repairs them.",
            ),
            (
                mergeable_pairs,
                "bad",
                "No two communities gain by merging",
                "Pairs that gain by merging",
                "Any iteration without a size limit merges them.",
            ),
            (
                movable_nodes as u64,
                "open",
                "No node gains by moving",
                "Nodes that gain by moving",
                "<code>--iterations stable</code> leaves none.",
            ),
        ];
        let item = |(count, class, holds, fails, remedy)| match count {
            0 => format!(r#"<li class="good">{holds}"#),
            _ => format!(r#"<li class="{class}">{fails}: {}<small>{remedy}</small>"#, grouped(count)),
        };
        checks.into_iter().map(item).collect()
    }

    fn rows(&self, names: &[String]) -> String {
        let row = |(rank, (community, name)): (usize, (&Community, &String))| {
            let members = self.members[rank].iter().map(|member| format!("<bdi>{}</bdi> ", text(member)));
            format!(
                r#"<tr id="c{rank}"><td><i style="background:{}"></i>{}<td class="n">{}<td class="n">{}%<td class="n">{}<td>{}"#,
                charts::colour(rank),
                text(name),
                grouped(community.size as u64),
                significant(100.0 * community.size as f64 / self.graph.nodes() as f64),
                significant(community.conductance),
                members.collect::<String>(),
            ) + "\n"
        };
        self.overview.largest.iter().zip(names).enumerate().map(row).collect()
    }
}
