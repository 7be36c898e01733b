//! Which columns of a table hold the sources, the targets and the weights. Text, Parquet and data
//! frames all ask here.
//!
//! Options decide first, then names. What is left is guessed by place, and tested against the first rows.

mod cells;
mod ends;
mod guess;
mod shape;
mod weight;

pub(super) use cells::Cells;
pub use cells::SAMPLE_COLUMNS;

use super::ReadOptions;
use super::names::{self, Pair, are_numbered};
use cells::{Column, Kind};

/// What is known of a table before it is read.
pub(super) struct Table<'a> {
    pub names: Option<&'a [String]>,
    /// The names stand in a comment, which may be prose: a third column stays the weight unless it is named otherwise.
    pub are_names_hints: bool,
    pub count: usize,
    pub cells: Cells,
    /// Whether `cells` has all rows.
    pub is_whole: bool,
}

/// Columns by their position, from 0.
#[derive(Clone, Copy, Debug)]
pub(super) struct Columns {
    pub source: usize,
    pub target: usize,
    pub weight: Option<usize>,
    pub layer: Option<usize>,
}

pub(super) struct Choice {
    pub columns: Columns,
    pub notes: Vec<String>,
    /// The choice in words.
    pub description: String,
    /// Whether the table could as well list nodes: a number for each row, and a name.
    pub may_list_nodes: bool,
    /// Whether both ends are whole numbers.
    pub has_numbers: bool,
}

impl Table<'_> {
    fn column(&self, at: usize) -> Option<&Column> {
        self.cells.columns.get(at).filter(|_| self.cells.rows > 0)
    }

    fn name(&self, at: usize) -> Option<&str> {
        self.names.map(|names| names[at].as_str())
    }

    /// pandas calls columns without names 0, 1, 2.
    fn has_no_real_names(&self) -> bool {
        self.names.is_none_or(|all| {
            let own: Vec<&String> =
                all[names::leading_indices(all)..].iter().filter(|name| !names::names_index(name)).collect();
            own.first().is_some_and(|first| *first == "0") && are_numbered(&own, &[""])
        })
    }

    /// The column in a message.
    fn label(&self, at: usize) -> String {
        self.name(at).filter(|name| !name.is_empty()).map_or((at + 1).to_string(), |name| format!("{name:?}"))
    }

    /// The column as the value of a flag.
    fn argument(&self, at: usize) -> String {
        let is_plain = |name: &&str| !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || c == '_');
        let name = self.name(at).filter(is_plain).filter(|name| self.find("", name) == Ok(at));
        name.map_or((at + 1).to_string(), Into::into)
    }

    fn flags(&self, ends: [usize; 2]) -> String {
        format!("--source {} --target {}", self.argument(ends[0]), self.argument(ends[1]))
    }

    fn find(&self, flag: &str, column: &str) -> Result<usize, String> {
        let (listed, count) = (self.names.unwrap_or_default(), self.count);
        let by_name = listed
            .iter()
            .position(|name| name == column)
            .or_else(|| listed.iter().position(|name| name.eq_ignore_ascii_case(column)));
        let by_number =
            || column.parse::<usize>().ok().filter(|number| (1..=count).contains(number)).map(|number| number - 1);
        by_name.or_else(by_number).ok_or_else(|| match self.names {
            Some(names) => {
                format!("--{flag} {column:?} is no column; the columns are {names:?}, or 1 to {count} by number")
            }
            None => format!("--{flag} {column:?} is no column; there is no header, so give a number from 1 to {count}"),
        })
    }

    fn named(&self, among: &[usize], test: fn(&str) -> bool) -> Option<usize> {
        among.iter().copied().find(|&at| self.name(at).is_some_and(test))
    }

    pub fn choose(&self, options: &ReadOptions) -> Result<Choice, String> {
        let given =
            |flag: &str, column: &Option<String>| column.as_deref().map(|column| self.find(flag, column)).transpose();
        let (source, target, weight) =
            (given("source", &options.source)?, given("target", &options.target)?, given("weight", &options.weight)?);
        let layer = given("layer", &options.layer)?;
        let taken: Vec<usize> = [source, target, weight, layer].into_iter().flatten().collect();
        if (1..taken.len()).any(|at| taken[..at].contains(&taken[at])) {
            return Err(format!(
                "--source, --target{} must name different columns",
                if layer.is_some() { ", --weight and --layer" } else { " and --weight" }
            ));
        }
        let mut free: Vec<usize> = (0..self.count).filter(|at| !taken.contains(at)).collect();
        let weight = weight.or_else(|| self.named(&free, names::names_weight));
        free.retain(|&at| Some(at) != weight && !self.name(at).is_some_and(names::names_index));
        let indices = self.names.map_or(0, names::leading_indices);
        let ends_given = usize::from(source.is_some()) + usize::from(target.is_some());
        if free.iter().filter(|&&at| at >= indices).count() + ends_given >= 2 {
            free.retain(|&at| at >= indices);
        }

        let mut notes = Vec::new();
        let other = |test: fn(&str) -> bool| self.named(&free, test).or(free.first().copied());
        let ends = match (source, target) {
            (Some(source), Some(target)) => Some([source, target]),
            (Some(source), None) => other(names::names_target).map(|target| [source, target]),
            (None, Some(target)) => other(names::names_source).map(|source| [source, target]),
            (None, None) if free.len() >= 2 => Some(self.guess_ends(options, &free, &mut notes)?),
            (None, None) => None,
        };
        let ends = ends
            .ok_or("an edge needs a source column and a target column; pass --delimiter, or --source and --target")?;

        let third = match self.names {
            None if layer.is_some() => free.iter().copied().find(|at| !ends.contains(at) && *at > ends[0].max(ends[1])),
            None => Some(2).filter(|third| free.contains(third)),
            Some(_) if self.are_names_hints || self.has_no_real_names() => {
                free.get(2).copied().filter(|_| ends == [free[0], free[1]])
            }
            Some(_) => None,
        };
        let weight = match (weight, third.filter(|third| !ends.contains(third))) {
            _ if options.ignores_weights() => None,
            (None, Some(third)) => weight::by_position(self, ends, third, &mut notes)?,
            (weight, _) => weight,
        };
        if weight.is_none() && !options.ignores_weights() {
            notes.extend(weight::unused(self, ends, &free));
        }
        notes.extend(self.two_sides(ends).filter(|_| !options.bipartite));
        let columns = Columns { source: ends[0], target: ends[1], weight, layer };
        let may_list_nodes = !options.chooses_ends() && weight.is_none() && self.may_list_nodes(ends);
        let has_numbers = ends.iter().all(|&end| self.column(end).is_some_and(|column| column.kind == Kind::Whole));
        Ok(Choice { columns, notes, description: self.describe(columns), may_list_nodes, has_numbers })
    }

    /// A note if the names suggest two kinds of nodes whose numbers run into each other.
    fn two_sides(&self, ends: [usize; 2]) -> Option<String> {
        let [first, second] = [self.name(ends[0])?, self.name(ends[1])?];
        let (source, target) = (self.column(ends[0])?, self.column(ends[1])?);
        let is_one_kind =
            Pair::of(first, second).is_some() || names::names_source(first) || names::names_target(second);
        let has_thing = names::names_thing(first) != names::names_thing(second);
        // Independent numbers meet in a row about as often as chance has it. Nodes seldom link to themselves so.
        let meet_by_chance =
            source.loops(target) > 0 && source.loops(target) as f64 >= source.loops_by_chance(target) / 2.0;
        let are_numbers = source.kind == Kind::Whole && target.kind == Kind::Whole;
        (!is_one_kind && are_numbers && source.overlaps(target) && (has_thing || meet_by_chance)).then(|| {
            format!("equal ids in columns {first:?} and {second:?} were read as one node; pass --bipartite if they name different things")
        })
    }

    fn may_list_nodes(&self, ends: [usize; 2]) -> bool {
        self.column(ends[0]).zip(self.column(ends[1])).is_some_and(|(ids, names)| {
            let are_ids = ids.kind == Kind::Whole && ids.is_key() && ids.numbers.is_sorted();
            self.cells.rows >= 2 && are_ids && names.is_key() && names.count(|number| !number.is_nan()) == 0
        })
    }

    fn describe(&self, columns: Columns) -> String {
        let Columns { source, target, weight, layer } = columns;
        let mut parts = vec![format!("nodes from columns {} and {}", self.label(source), self.label(target))];
        parts.push(weight.map_or("unweighted".into(), |at| format!("weights from column {}", self.label(at))));
        parts.extend(layer.map(|at| format!("layers from column {}", self.label(at))));
        let unused = (0..self.count).filter(|&at| ![Some(source), Some(target), weight, layer].contains(&Some(at)));
        let mut unused: Vec<String> = unused.take(13).map(|at| self.label(at)).collect();
        if let Some(more) = unused.get_mut(12) {
            *more = "...".into();
        }
        if !unused.is_empty() {
            parts.push(format!("unused columns: {}", unused.join(", ")));
        }
        parts.join("; ")
    }
}

impl Columns {
    pub fn last(&self) -> usize {
        self.source.max(self.target).max(self.weight.max(self.layer).unwrap_or(0))
    }
}
