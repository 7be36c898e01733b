//! The binary graph file.

use crate::reseal::reseal;
use crate::support::*;
use gigaleiden::Graph;

#[test]
fn files_of_format_version_1_open_and_are_written_the_same() {
    let files = [
        ("range", "1-2 2-3 3-3"),
        ("integers", "5-70:0.5 70-18446744073709551615:2"),
        ("text", "007-b Zoë-b"),
        ("signed", "-5-10 9-10"),
    ];
    for (name, expected) in files {
        let (path, folder) = (fixture(&format!("v1-{name}.csr")), Folder::new());
        let graph = Graph::open(&path).unwrap();
        assert_eq!(describe(&graph), expected);
        assert!((0..graph.nodes() as u32).all(|node| graph.find_node(&graph.node_id(node).to_string()) == Some(node)));
        gigaleiden::io::write_graph(&graph, folder.path("again.csr"), &()).unwrap();
        assert_eq!(folder.bytes("again.csr"), std::fs::read(path).unwrap());
    }
}

#[test]
fn files_of_format_version_2_open_and_are_written_the_same() {
    let files = [
        ("text", "007-b Zoë-b"),
        ("listed", "1-2:0.1 1-3:0.1 2-3:7 3-3:7"),
        ("single", "5-70:0.5 70-18446744073709551615:2"),
        ("decimal", "1-2:0.1 2-3:123.456"),
        ("double", "1-1:0.3333333333333333 2-2:0.00000000001"),
    ];
    for (name, expected) in files {
        let (path, folder) = (fixture(&format!("v2-{name}.csr")), Folder::new());
        let graph = Graph::open(&path).unwrap();
        assert!(graph.is_compressed());
        assert_eq!(describe(&graph), expected);
        gigaleiden::io::write_compressed(&graph, folder.path("again.csr"), &()).unwrap();
        assert_eq!(folder.bytes("again.csr"), std::fs::read(path).unwrap());
    }
    let star = Graph::open(fixture("v2-star.csr")).unwrap();
    assert!(star.neighbours(0).map(|arc| arc.0).eq(1..=4100) && star.edges() == 4100);
}

#[test]
fn a_compressed_file_converts_back_and_shares_its_checkpoint_with_the_plain_one() {
    let folder = Folder::new();
    for weights in ["", "--random-weights"] {
        folder.run(&format!("generate lfr --nodes 3000 {weights} -o plain.csr"));
        folder.run(&format!("generate lfr --nodes 3000 {weights} -o small.csr --compress"));
        folder.run("convert plain.csr -o again.csr --compress");
        folder.run("convert small.csr -o back.csr");
        assert!(
            folder.bytes("again.csr") == folder.bytes("small.csr")
                && folder.bytes("back.csr") == folder.bytes("plain.csr")
        );
        assert!(folder.bytes("small.csr").len() < folder.bytes("plain.csr").len());
        let job = format!("--checkpoint state{weights}");
        let (labels, resumed) =
            (folder.run(&format!("cluster plain.csr {job}")), folder.exits(0, &format!("cluster small.csr {job}")));
        assert!(resumed.0 == labels && resumed.1.contains("resumed"));
        for command in
            ["cluster", "cluster --unweighted", "cluster --trials 2 --min-size 60", "bisect", "embed --rounds 2"]
        {
            assert!(
                folder.run(&format!("{command} small.csr")) == folder.run(&format!("{command} plain.csr")),
                "{command}"
            );
        }
    }
    assert_mentions(folder.exits(2, "convert plain.csr -o g.mtx --compress").1, &["--compress", ".gz"]);
}

#[test]
fn valid_checksums_do_not_excuse_any_changed_bit_of_compressed_rows() {
    let bytes = std::fs::read(fixture("v2-listed.csr")).unwrap();
    let expected = describe(&Graph::open(fixture("v2-listed.csr")).unwrap());
    let rows = u64::from_le_bytes(bytes[72..80].try_into().unwrap()) as usize;
    for bit in 8 * 512..8 * (512 + rows) {
        let mut changed = bytes.clone();
        changed[bit / 8] ^= 1 << (bit % 8);
        reseal(&mut changed);
        match read_file(Folder::new().write("g.csr", changed)) {
            Ok(graph) => assert_eq!(graph, expected),
            Err(error) => assert_mentions(error, &["damaged"]),
        }
    }
}

#[test]
fn every_changed_byte_and_every_truncation_is_an_error_that_says_which() {
    for name in ["v1-integers.csr", "v1-text.csr", "v2-listed.csr", "v2-text.csr"] {
        let bytes = std::fs::read(fixture(name)).unwrap();
        for at in 0..bytes.len() {
            let mut changed = bytes.clone();
            changed[at] ^= 0x10;
            assert_refused("g.csr", changed, &["damaged"]);
            assert_refused("g.csr", &bytes[..at], &["truncated"]);
        }
        assert_refused("g.csr", [&bytes[..], &[0]].concat(), &["damaged", "after its last section"]);
    }
}

#[test]
fn a_newer_version_is_refused_and_an_unknown_section_is_skipped() {
    let mut bytes = std::fs::read(fixture("v1-range.csr")).unwrap();
    let end = bytes.len() as u64;
    bytes.extend(b"later");
    bytes[44] += 1;
    bytes[56 + 48..][..24].copy_from_slice(&[99, end, 5].map(u64::to_le_bytes).concat());
    reseal(&mut bytes);
    assert_reads("g.csr", &bytes, "1-2 2-3 3-3");
    bytes[8] = 4;
    reseal(&mut bytes);
    assert_refused("g.csr", &bytes, &["newer format version 4", "upgrade"]);
}

#[test]
fn valid_checksums_do_not_excuse_a_neighbour_out_of_range() {
    let mut bytes = std::fs::read(fixture("v1-range.csr")).unwrap();
    bytes[512 + 3] = 0x7f;
    reseal(&mut bytes);
    assert_refused("g.csr", &bytes, &["damaged", "neighbours of node 0"]);
}
