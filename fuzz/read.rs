//! Reads any bytes as a graph, in the format that `GIGALEIDEN_FORMAT` names or else as they are detected.
//! The name `archive` keeps to tar and zip. `docs/architecture.md` has the command.
#![no_main]

use gigaleiden::io::{self, Duplicates, ReadOptions};
use gigaleiden::{GraphKind, Iterations, Options, cluster};
use libfuzzer_sys::{Corpus, fuzz_target};

#[path = "../tests/it/reseal.rs"]
mod reseal;

/// With valid checksums, a changed `.csr` file reaches the decoder.
fn resealed(bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    reseal::reseal(&mut bytes);
    bytes
}

fuzz_target!(|bytes: &[u8]| -> Corpus {
    // A header may declare millions of nodes. That is valid, and only slow.
    if bytes.split(|byte| !byte.is_ascii_digit()).any(|digits| (6..9).contains(&digits.len())) {
        return Corpus::Reject;
    }
    let mut options = match bytes.len() % 12 {
        0 => ReadOptions::new().unweighted(true),
        1 => ReadOptions::new().duplicates(Duplicates::Count),
        2 => ReadOptions::new().bipartite(true),
        3 => ReadOptions::new().header(true),
        4 => ReadOptions::new().weight("3"),
        5 => ReadOptions::new().directed(true),
        6 => ReadOptions::new().signed(true),
        7 => ReadOptions::new().layer("3"),
        _ => ReadOptions::new(),
    };
    match std::env::var("GIGALEIDEN_FORMAT").as_deref() {
        Ok("archive") if bytes.starts_with(b"PK") || bytes.get(257..262) == Some(b"ustar") => {}
        Ok("archive") => return Corpus::Reject,
        Ok(format) => options = options.format(format.parse().expect("GIGALEIDEN_FORMAT is no format")),
        Err(_) => {}
    }
    let bytes = &if bytes.starts_with(b"\x89GLCSR") && bytes.len() >= 512 { resealed(bytes) } else { bytes.into() };
    let path = std::env::temp_dir().join(format!("gigaleiden-fuzz-{}", std::process::id()));
    std::fs::write(&path, bytes).expect("the input cannot be saved");
    if let Ok((graph, report)) = io::read(&[&path], &options, &()) {
        assert_eq!((graph.nodes(), graph.edges()), (report.nodes, report.edges));
        if graph.is_compressed() || graph.kind() != GraphKind::Undirected {
            assert!(cluster(&graph, &Options::new().iterations(Iterations::Count(1))).is_ok());
        }
    }
    std::fs::remove_file(path).expect("the input cannot be removed");
    Corpus::Keep
});
