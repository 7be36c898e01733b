//! The `.properties` file, as the Java and the Rust library of WebGraph write it.

use crate::{Error, Result};
use dsi_bitstream::prelude::Codes;
use std::collections::HashMap;
use std::path::Path;

/// The size of a graph, and the code of each kind of number in its stream.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Properties {
    pub nodes: u64,
    pub arcs: u64,
    pub is_little_endian: bool,
    /// How many lists back a list may copy from.
    pub window: usize,
    pub min_interval_length: u64,
    pub outdegrees: Codes,
    pub references: Codes,
    pub blocks: Codes,
    pub block_counts: Codes,
    pub intervals: Codes,
    pub residuals: Codes,
}

impl Properties {
    pub fn read(path: &Path) -> Result<Self> {
        let refuse = |problem: String| {
            Error::at(path.display(), format_args!("a WebGraph needs a valid .properties file beside it ({problem})"))
        };
        let bytes = std::fs::read(path).map_err(|error| refuse(error.to_string()))?;
        Self::parse(&String::from_utf8_lossy(&bytes)).map_err(refuse)
    }

    fn parse(text: &str) -> Result<Self, String> {
        let values: HashMap<&str, &str> =
            text.trim_start_matches('\u{feff}').split(['\r', '\n']).filter_map(entry).collect();
        let number = |name: &str, default: Option<u64>| match values.get(name) {
            Some(value) => value.parse().map_err(|_| format!("{name} is {value:?}, which is not a whole number")),
            None => default.ok_or_else(|| format!("it has no line `{name}=`")),
        };
        if let Some(class) = values.get("graphclass").filter(|class| !class.ends_with("BVGraph")) {
            return Err(format!("the class is {class}; store the graph as a BVGraph"));
        }
        let is_little_endian = match (values.get("endianness").copied(), number("version", Some(0))?) {
            (None | Some("big"), 0) => false,
            (Some("little"), 1) => true,
            (order, version) => {
                return Err(format!("version {version}, {}-endian, is unknown", order.unwrap_or("big")));
            }
        };
        let zeta = match number("zetak", Some(3))? {
            k @ 1..=32 => Codes::Zeta(k as usize),
            k => return Err(format!("zetak is {k}; it must be from 1 to 32")),
        };

        let mut codes = HashMap::new();
        for flag in
            values.get("compressionflags").unwrap_or(&"").split('|').map(str::trim).filter(|flag| !flag.is_empty())
        {
            let known = flag.rsplit_once('_').filter(|(kind, _)| KINDS.contains(kind));
            let (kind, code) = known
                .and_then(|(kind, name)| Some((kind, code(name, zeta)?)))
                .ok_or_else(|| format!("the flag {flag} is not supported; store the graph with the default flags"))?;
            codes.insert(kind, code);
        }
        let code_of = |kind: &str, default: Codes| *codes.get(kind).unwrap_or(&default);
        let blocks = code_of("BLOCKS", Codes::Gamma);
        // Only the Rust library states the byte order, and it counts blocks in their own code.
        let block_counts = if values.contains_key("endianness") { blocks } else { Codes::Gamma };
        Ok(Self {
            nodes: number("nodes", None)?,
            arcs: number("arcs", None)?,
            is_little_endian,
            window: number("windowsize", Some(7))?.try_into().unwrap_or(usize::MAX),
            min_interval_length: number("minintervallength", Some(4))?,
            outdegrees: code_of("OUTDEGREES", Codes::Gamma),
            references: code_of("REFERENCES", Codes::Unary),
            blocks,
            block_counts: code_of("BLOCK_COUNT", block_counts),
            intervals: code_of("INTERVALS", Codes::Gamma),
            residuals: code_of("RESIDUALS", zeta),
        })
    }
}

/// The offsets lie in a file of their own, which is not read.
const KINDS: [&str; 7] = ["OUTDEGREES", "REFERENCES", "BLOCKS", "BLOCK_COUNT", "INTERVALS", "RESIDUALS", "OFFSETS"];

/// The name and value on a line of a Java properties file.
fn entry(line: &str) -> Option<(&str, &str)> {
    let line = Some(line.trim()).filter(|line| !line.starts_with(['#', '!']))?;
    let (name, rest) = line.split_at(line.find(['=', ':', ' ', '\t'])?);
    let rest = rest.trim_start();
    Some((name, rest.strip_prefix(['=', ':']).unwrap_or(rest).trim_start()))
}

fn code(name: &str, zeta: Codes) -> Option<Codes> {
    let name = name.to_ascii_uppercase();
    let parameter =
        |prefix: &str, most: usize| name.strip_prefix(prefix)?.parse().ok().filter(|k| (1..=most).contains(k));
    match name.as_str() {
        "UNARY" => Some(Codes::Unary),
        "GAMMA" => Some(Codes::Gamma),
        "DELTA" => Some(Codes::Delta),
        "OMEGA" => Some(Codes::Omega),
        "ZETA" => Some(zeta),
        _ => parameter("ZETA", 7).map(Codes::Zeta).or(parameter("PI", 4).map(Codes::Pi)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(lines: &str) -> Result<Properties, String> {
        Properties::parse(&format!("#BVGraph properties\r\nnodes = 6\rarcs:11\r\n{lines}"))
    }

    #[test]
    fn zetak_applies_to_the_residuals_unless_a_flag_names_another_code() {
        assert_eq!(parse("compressionflags=").unwrap().residuals, Codes::Zeta(3));
        assert_eq!(parse("zetak=5\ncompressionflags=").unwrap().residuals, Codes::Zeta(5));
        assert_eq!(parse("zetak=5\ncompressionflags=RESIDUALS_PI2").unwrap().residuals, Codes::Pi(2));
    }

    #[test]
    fn the_flags_of_both_libraries_are_read() {
        let java = parse("compressionflags=OUTDEGREES_DELTA | BLOCKS_DELTA | OFFSETS_DELTA").unwrap();
        assert_eq!((java.outdegrees, java.blocks, java.block_counts), (Codes::Delta, Codes::Delta, Codes::Gamma));
        assert_eq!(parse("compressionflags=BLOCK_COUNT_UNARY").unwrap().block_counts, Codes::Unary);
        let rust = parse("version=1\nendianness=little\ncompressionflags=BLOCKS_DELTA|INTERVALS_ZETA2").unwrap();
        assert_eq!((rust.is_little_endian, rust.block_counts, rust.intervals), (true, Codes::Delta, Codes::Zeta(2)));
    }

    #[test]
    fn what_cannot_be_decoded_is_refused_by_name() {
        for (lines, named) in [
            ("compressionflags=RESIDUALS_NIBBLE", "RESIDUALS_NIBBLE"),
            ("compressionflags=LABELS_GAMMA", "LABELS_GAMMA"),
            ("zetak=0", "zetak"),
            ("windowsize=-1", "windowsize"),
            ("version=2", "version 2"),
            ("graphclass=it.unimi.dsi.webgraph.EFGraph", "EFGraph"),
        ] {
            assert!(parse(lines).unwrap_err().contains(named), "{lines}");
        }
        assert!(Properties::parse("nodes=6").unwrap_err().contains("arcs"));
    }
}
