//! Pajek: `*Vertices` with optional names, then sections of edges, arcs, lists or a matrix.
//!
//! Infomap and Orange add sections of their own, and number the vertices from 0 or with gaps.

use super::loader::Loader;
use super::matrix::check_claim;
use super::text::{Decimals, Field, Replay, Separator, Text, is_number, line_error, parse_count, quoted, words};
use crate::graph::build::Coder;
use crate::graph::{check_node_count, parse_natural};
use crate::{Error, Result};
use std::collections::{HashMap, HashSet};
use std::ops::Range;

/// Whether these lines, which are no comments, begin a Pajek file.
pub(super) fn is_pajek<'a>(content: impl Iterator<Item = &'a [u8]>) -> bool {
    content.take(12).enumerate().any(|(place, line)| {
        let (keyword, is_alone) =
            (words(line).next().unwrap_or_default().to_ascii_lowercase(), words(line).count() == 1);
        keyword.starts_with(b"*vertices")
            || place == 0
                && keyword.starts_with(b"*")
                && (keyword == b"*network" || is_alone && keyword[1..].iter().all(u8::is_ascii_alphabetic))
    })
}

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Start,
    Vertices,
    Pairs,
    Lists,
    /// The number of values read.
    Matrix(u64),
    /// Partitions and vectors of a project file.
    Other,
    /// Such as `*Description`.
    Remarks,
}

/// What the first reading finds out.
#[derive(Default)]
struct Survey {
    declared: Option<u64>,
    /// The vertices that have a line, with their names.
    listed: HashMap<u64, Option<Vec<u8>>>,
    has_zero: bool,
    has_weights: bool,
    entries: u64,
}

/// The numbers that vertices have.
#[derive(Clone)]
enum Numbers {
    Range(Range<u64>),
    Listed,
    Any,
}

impl Survey {
    fn numbers(&self) -> Numbers {
        let Some(count) = self.declared else { return Numbers::Any };
        let range = u64::from(!self.has_zero)..count + u64::from(!self.has_zero);
        let has_gaps = self.listed.len() as u64 == count && !self.listed.keys().all(|node| range.contains(node));
        if has_gaps { Numbers::Listed } else { Numbers::Range(range) }
    }

    /// A name that would make two vertices one.
    fn clash(&self) -> Option<&[u8]> {
        let (mut seen, numbers) = (HashSet::new(), self.numbers());
        let is_unnamed = |node: u64| match (self.listed.get(&node), &numbers) {
            (Some(name), _) => name.is_none(),
            (None, Numbers::Range(range)) => range.contains(&node),
            (None, numbers) => matches!(numbers, Numbers::Any),
        };
        let names = self.listed.values().flatten().map(Vec::as_slice);
        names.filter(|name| !seen.insert(*name) || parse_natural(name).is_some_and(is_unnamed)).min()
    }

    fn code(&self, coder: &mut Coder, node: u64) -> u32 {
        match self.listed.get(&node) {
            Some(Some(name)) => coder.text(name),
            _ => coder.integer(node),
        }
    }
}

struct Reader<'a> {
    loader: &'a Loader<'a>,
    /// `None` during the first reading.
    coder: Option<Coder<'a>>,
    survey: Survey,
    numbers: Numbers,
    section: Section,
    /// Whether the section says that its edges are undirected, or that they are directed.
    is_mutual: bool,
    is_arcs: bool,
    has_vertices: bool,
    /// In a two-mode network, the number of nodes of the first mode.
    first_mode: Option<u64>,
}

pub(super) fn read(loader: &Loader, text: Text) -> Result<()> {
    // Any edge may be the first with a weight, so a first reading finds out whether one has.
    let replay = Replay::new(text, loader.options)?;
    let name = &replay.name;
    let pass = |coder, survey: Survey| -> Result<Reader> {
        let (mut text, numbers) = (replay.open()?, survey.numbers());
        let mut reader = Reader {
            loader,
            coder,
            survey,
            numbers,
            section: Section::Start,
            is_mutual: false,
            is_arcs: false,
            has_vertices: false,
            first_mode: None,
        };
        while let Some((number, line)) = text.next_content(b"%#")? {
            let mut fields = Vec::new();
            let result =
                Separator::Blanks.split(&line, &mut fields).map_err(String::from).and_then(|_| reader.line(&fields));
            result.map_err(|problem| line_error(name, number, &line, problem))?;
            reader.coder.iter_mut().try_for_each(|coder| loader.flush_if_full(coder))?;
        }
        reader.end_section().map_err(|problem| Error::at(name, problem))?;
        Ok(reader)
    };
    let Reader { mut survey, has_vertices, .. } = pass(None, Survey::default())?;
    if !has_vertices && survey.entries == 0 {
        return Err(Error::at(name, "there is no *Vertices line; pass --format if this is not Pajek"));
    }
    let held = survey.entries + survey.listed.len() as u64;
    check_claim(survey.declared.unwrap_or(0), held).map_err(|problem| Error::at(name, problem))?;
    if let Some(twice) = survey.clash().map(quoted) {
        loader.note(format!("several Pajek vertices are named {twice}, so the node ids are the vertex numbers"));
        survey.listed.values_mut().for_each(|name| *name = None);
    }
    loader.read_as("Pajek");
    loader.decide(if survey.has_weights { "weights from the third column" } else { "unweighted" });
    let Reader { coder, survey, numbers, .. } = pass(Some(loader.coder(survey.has_weights)), survey)?;
    let mut coder = coder.unwrap_or_else(|| loader.coder(false));
    let range = if let Numbers::Range(range) = numbers { range } else { 0..0 };
    for node in range.chain(survey.listed.keys().copied()) {
        survey.code(&mut coder, node);
        loader.flush_if_full(&mut coder)?;
    }
    loader.flush(&mut coder, u64::MAX)
}

impl Reader<'_> {
    fn line(&mut self, fields: &[Field]) -> Result<(), String> {
        match (fields, self.section) {
            ([], _) => {}
            ([first, rest @ ..], _) if first.starts_with(b"*") => {
                self.begin_section(&first.to_ascii_lowercase(), rest)?
            }
            // A title.
            (words, Section::Start) if !words.iter().take(2).any(|word| is_number(word)) => {}
            (_, Section::Start) => {
                return Err("a Pajek file begins with *Vertices; pass --format if this is another format".into());
            }
            ([node, rest @ ..], Section::Vertices) => {
                let node = self.node(node)?;
                let name =
                    rest.first().filter(|name| !name.is_empty()).map(|name| self.loader.decode(name)).transpose()?;
                if self.coder.is_none() {
                    self.survey.listed.insert(node, name.map(Field::into_owned));
                }
            }
            ([source, target, rest @ ..], Section::Pairs) => {
                // Drawing attributes such as `c Blue` may stand where the weight would.
                let weight = rest.first().filter(|word| is_number(word) || rest.len() % 2 == 1);
                let weight = weight.map(|weight| self.weight(weight)).transpose()?;
                let (source, target) = (self.node(source)?, self.node(target)?);
                self.edge(source, target, weight.unwrap_or(1.0));
            }
            (_, Section::Pairs) => return Err("a column is missing: an edge needs two nodes".into()),
            ([source, targets @ ..], Section::Lists) => {
                for target in targets {
                    let (source, target) =
                        (self.node(source)?, self.node(target.strip_prefix(b"-").unwrap_or(target))?);
                    self.edge(source, target, 1.0);
                }
            }
            (values, Section::Matrix(read)) => {
                let (rows, columns, skipped) = self.matrix_size();
                let first = match &self.numbers {
                    Numbers::Range(range) => range.start,
                    Numbers::Listed => return Err("a matrix needs vertices that are numbered without gaps".into()),
                    Numbers::Any => 1,
                };
                for (at, value) in (read..).zip(values) {
                    if at >= rows * columns {
                        return Err(format!("the matrix has more than {rows} by {columns} values"));
                    } else if self.loader.weight(value, Decimals::Point) != Ok(0.0) {
                        let weight = self.weight(value)?;
                        self.edge(first + at / columns, first + skipped + at % columns, weight);
                    }
                }
                self.section = Section::Matrix(read + values.len() as u64);
            }
            (_, Section::Other | Section::Remarks) => {}
        }
        Ok(())
    }

    /// Rows, columns, and the nodes before the first column.
    fn matrix_size(&self) -> (u64, u64, u64) {
        let nodes = self.survey.declared.unwrap_or(0);
        self.first_mode.map_or((nodes, nodes, 0), |rows| (rows, nodes - rows, rows))
    }

    fn begin_section(&mut self, keyword: &[u8], rest: &[Field]) -> Result<(), String> {
        self.end_section()?;
        self.is_mutual = keyword.starts_with(b"*edges");
        self.section = match keyword {
            b"*network" if !self.has_vertices => Section::Start,
            b"*vertices" if !self.has_vertices => {
                let count = |word: &Field| parse_count(word).ok_or("*Vertices needs the number of nodes");
                self.survey.declared = rest.first().map(count).transpose()?;
                check_node_count(self.survey.declared.unwrap_or(0))?;
                self.first_mode = rest
                    .get(1)
                    .and_then(|count| parse_count(count))
                    .filter(|&count| Some(count) < self.survey.declared);
                self.has_vertices = true;
                Section::Vertices
            }
            b"*edges" | b"*arcs" | b"*links" | b"*bipartite" => Section::Pairs,
            b"*edgeslist" | b"*arcslist" => Section::Lists,
            b"*matrix" if self.has_vertices => Section::Matrix(0),
            b"*matrix" => return Err("*Vertices must come first".into()),
            b"*partition" | b"*vector" | b"*permutation" | b"*cluster" | b"*hierarchy" => Section::Other,
            b"*vertices" if self.section == Section::Other => Section::Other,
            b"*network" | b"*vertices" => {
                return Err("the file holds a second network; save each in its own file".into());
            }
            b"*states" | b"*multilayer" | b"*multiplex" | b"*intra" | b"*inter" | b"*paths" => {
                return Err("Infomap's networks of states and of layers are not read; export the links between the physical nodes".into());
            }
            b"*description" | b"*date" => Section::Remarks,
            _ if !self.has_vertices && self.section != Section::Pairs && !rest.is_empty() => Section::Remarks,
            _ => return Err(format!("unknown section {}; remove it if it holds no edges", quoted(keyword))),
        };
        self.is_arcs = keyword.starts_with(b"*arcs");
        if self.first_mode.is_some() || keyword == b"*bipartite" {
            self.loader.has_sides();
        }
        Ok(())
    }

    fn end_section(&self) -> Result<(), String> {
        let (rows, columns, _) = self.matrix_size();
        match self.section {
            Section::Matrix(read) if read < rows * columns => {
                Err(format!("the matrix ends after {read} of its {rows} by {columns} values"))
            }
            _ => Ok(()),
        }
    }

    fn node(&mut self, word: &[u8]) -> Result<u64, String> {
        let node = parse_count(word);
        self.survey.has_zero |= node == Some(0);
        match (node, &self.numbers) {
            (Some(node), Numbers::Any) => Ok(node),
            (Some(node), Numbers::Range(range)) if range.contains(&node) => Ok(node),
            (Some(node), Numbers::Listed) if self.survey.listed.contains_key(&node) => Ok(node),
            (_, Numbers::Range(range)) if !range.is_empty() => {
                Err(format!("{} is not a vertex number from {} to {}", quoted(word), range.start, range.end - 1))
            }
            _ => Err(format!("{} is not the number of a vertex", quoted(word))),
        }
    }

    fn weight(&mut self, word: &[u8]) -> Result<f64, String> {
        self.survey.has_weights = !self.loader.options.ignores_weights();
        if self.survey.has_weights { self.loader.weight(word, Decimals::Point) } else { Ok(1.0) }
    }

    fn edge(&mut self, source: u64, target: u64, weight: f64) {
        if let Some(coder) = &mut self.coder {
            let ends = (self.survey.code(coder, source), self.survey.code(coder, target));
            match self.is_mutual {
                true => self.loader.mutual_edge(coder, ends.0, ends.1, weight),
                false => coder.edge(ends.0, ends.1, weight),
            }
        } else if self.is_arcs {
            self.loader.has_arcs();
        }
        self.survey.entries += 1;
    }
}
