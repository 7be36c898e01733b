//! Graphs with direction, sides, signs or layers: how they are read, stored and written, and the commands on them.

use crate::reseal::reseal;
use crate::support::*;
use gigaleiden::{Graph, GraphKind};

/// The edges of a file that is read with these flags, as `a>b:weight@layer`.
#[track_caller]
fn listed(name: &str, content: &str, flags: &str) -> String {
    let folder = Folder::new();
    folder.write(name, content);
    folder.run(&format!("convert {name} -o g.csr {flags}"));
    in_words(&folder, "g.csr")
}

fn in_words(folder: &Folder, graph: &str) -> String {
    folder.run(&format!("convert {graph} -o words.csv"));
    let text = folder.text("words.csv");
    let names: Vec<&str> = text.lines().next().unwrap().split(',').collect();
    let mark = |name: &str| {
        [("target", ">"), ("weight", ":"), ("layer", "@")].iter().find(|mark| mark.0 == name).map_or("", |mark| mark.1)
    };
    let edge = |line: &str| {
        line.split(',').zip(&names).map(|(cell, name)| format!("{}{cell}", mark(name))).collect::<String>()
    };
    let mut edges: Vec<String> = text.lines().skip(1).map(edge).collect();
    edges.sort();
    edges.join(" ")
}

fn said(name: &str, content: &str, flags: &str) -> String {
    let folder = Folder::new();
    folder.write(name, content);
    folder.exits(0, &format!("cluster {name} {flags}")).1
}

#[test]
fn a_repeated_arc_follows_the_rules_for_a_repeated_pair() {
    let (plain, weighted) = ("a b\nb a\na b\nc c\n", "a b 1\nb a 1\na b 2\nc c 4\nc a 0\n");
    assert_eq!(listed("e", plain, "--directed"), "a>b b>a c>c");
    assert_eq!(listed("e", plain, "--directed --duplicates count"), "a>b:2 b>a:1 c>c:1");
    assert_eq!(listed("e", weighted, "--directed"), "a>b:3 b>a:1 c>c:4");
    assert_eq!(listed("e", weighted, "--directed --duplicates max --self-loops drop"), "a>b:2 b>a:1");
    assert_eq!(listed("e", "a b 2\nb a 2\n", "--directed --duplicates error"), "a>b:2 b>a:2");
    let folder = Folder::new();
    folder.write("e", plain);
    assert_mentions(folder.exits(1, "info e --directed --duplicates error").1, &["a - b", "2 times"]);
}

#[test]
fn signs_are_summed_and_a_sum_of_zero_is_no_edge() {
    let edges = "a b 2\nb a -3\nb c 1\nc b -1\nc d 4\nd d -2\n";
    assert_eq!(listed("e", edges, "--signed"), "a>b:-1 c>d:4 d>d:-2");
    assert_eq!(listed("e", "a b 2\nb a -3\na b -1\n", "--signed --duplicates max"), "a>b:-3");
    assert_eq!(listed("e", "a b -2\nb a -2\nb c 1\nc b 1\n", "--signed"), "a>b:-2 b>c:1");
    assert_eq!(listed("e.csv", "from;to;weight\na;b;-0,5\nb;c;1,25\n", "--signed"), "a>b:-0.5 b>c:1.25");
    let banner = "%%MatrixMarket matrix";
    assert_eq!(listed("e.mtx", &format!("{banner} coordinate real symmetric\n2 2 1\n2 1 -7\n"), "--signed"), "1>2:-7");
    assert_eq!(listed("e.mtx", &format!("{banner} array real symmetric\n2 2\n0\n-7\n1\n"), "--signed"), "1>2:-7 2>2:1");
    assert_eq!(listed("e.csv", ",a,b\na,0,-1\nb,-1,0\n", "--signed"), "a>b:-1");
    assert_eq!(listed("e.net", "*Vertices 2\n*Edges\n1 2 -1\n", "--signed"), "1>2:-1");
    assert_eq!(listed("e.graph", "2 1 1\n2 -1\n1 -1\n", "--signed"), "1>2:-1");
    let folder = Folder::new();
    folder.write("e", edges);
    assert_mentions(folder.exits(1, "info e").1, &["e:2", "--signed", "--unweighted"]);
    assert_mentions(folder.exits(1, "info e --signed --duplicates error").1, &["a - b", "both signs"]);
    let info = folder.json("info e --signed --json");
    assert_eq!([&info["nodes"], &info["edges"], &info["negative_edges"]], [4, 3, 2]);
}

#[test]
fn a_layer_is_named_by_its_column_wherever_that_stands() {
    let expected = "a>b:1@x a>b:2@y b>c:7@y";
    assert_eq!(listed("e.csv", "kind,from,to,weight\nx,a,b,1\ny,b,a,2\ny,b,c,3\ny,b,c,4\n", "--layer kind"), expected);
    assert_eq!(listed("e", "x a b 1\ny b a 2\ny b c 7\n", "--layer 1"), expected);
    assert_eq!(listed("e", "a b x 1\nb a y 2\nb c y 7\n", "--layer 3"), expected);
    assert_eq!(listed("e", "1 2 5\n2 1 5\n2 3 6\n", "--layer 3"), "1>2@5 2>3@6");
    let folder = Folder::new();
    folder.write("e.csv", "from,to,kind\na,b,x\nb,c,y\nc,d,\n");
    assert_mentions(folder.exits(1, "info e.csv --layer kind").1, &["e.csv:4", "layer"]);
    folder.write("e.csv", "from,to,kind\na,b,x\nb,c,y\n");
    assert_mentions(folder.exits(1, "info e.csv --layer kind --layer-weights z=1").1, &["\"z\"", "[\"x\", \"y\"]"]);
    folder.run("convert e.csv -o g.csr --layer kind --layer-weights x=2");
    assert_eq!(folder.json("info g.csr --json")["total_weight"], 3.0);
    assert_mentions(folder.run("info g.csr"), &["x=2.0, y=1.0"]);
    assert_eq!(folder.json("info g.csr --json --layer-weights y=0.5")["total_weight"], 2.5);
    assert_eq!(folder.run("cluster g.csr --layer-weights y=0"), "node\tcommunity\na\t0\nb\t0\nc\t1\n");
}

const DECLARING: [(&str, &str); 8] = [
    ("e.txt", "# Directed graph: citations\n1 2\n2 3\n"),
    ("out.e", "% asym unweighted\n1 2\n2 3\n"),
    ("e.net", "*Vertices 3\n*Arcs\n1 2\n2 3\n"),
    ("e.gr", "p sp 3 2\na 1 2\na 2 3\n"),
    (
        "e.gml",
        "graph [ directed 1 node [ id 1 ] node [ id 2 ] node [ id 3 ] edge [ source 1 target 2 ] edge [ source 2 target 3 ] ]",
    ),
    ("e.json", r#"{"links": [{"source": 1, "target": 2}, {"source": 2, "target": 3}], "directed": true}"#),
    (
        "e.graphml",
        r#"<graphml><graph edgedefault="directed"><edge source="1" target="2"/><edge source="2" target="3"/></graph></graphml>"#,
    ),
    (
        "e.gexf",
        r#"<gexf><graph defaultedgetype="directed"><edges><edge source="1" target="2"/><edge source="2" target="3"/></edges></graph></gexf>"#,
    ),
];

#[test]
fn a_file_that_declares_direction_sides_or_signs_gets_a_note_that_names_the_flag() {
    for (name, content) in DECLARING {
        assert_mentions(said(name, content, ""), &["--directed"]);
        assert!(!said(name, content, "--directed").contains("--directed"), "{name}");
        assert_eq!(listed(name, content, "--directed"), "1>2 2>3", "{name}");
        assert_eq!(listed(name, content, ""), "1>2 2>3", "{name}");
    }
    assert!(!said("e", "# Directed graph\n1 2\n2 1\n", "").contains("--directed"));
    assert!(!said("e", "# Undirected graph\n1 2\n", "").contains("--directed"));
    for (name, content) in [
        ("out.e", "% bip unweighted\n1 1\n1 2\n"),
        ("e.mtx", "%%MatrixMarket matrix coordinate pattern general\n1 2 2\n1 1\n1 2\n"),
        ("e.net", "*Vertices 3 1\n*Edges\n1 2\n1 3\n"),
    ] {
        assert_mentions(said(name, content, ""), &["--objective barber"]);
        assert!(!said(name, content, "--objective barber").contains("barber"), "{name}");
    }
    assert_mentions(said("out.e", "% sym signed\n1 2 1\n2 3 -1\n", "--unweighted"), &["--signed"]);
}

#[test]
fn an_edge_that_its_format_calls_undirected_is_an_arc_each_way() {
    for (name, content) in [
        ("e.net", "*Vertices 3\n*Edges\n1 2\n3 3\n*Arcs\n2 3\n"),
        (
            "e.gexf",
            r#"<gexf><graph defaultedgetype="directed"><edges><edge source="1" target="2" type="mutual"/><edge source="3" target="3" type="undirected"/><edge source="2" target="3"/></edges></graph></gexf>"#,
        ),
        (
            "e.graphml",
            r#"<graphml><graph edgedefault="undirected"><edge source="1" target="2"/><edge source="3" target="3"/><edge source="2" target="3" directed="true"/></graph></graphml>"#,
        ),
    ] {
        assert_eq!(listed(name, content, "--directed"), "1>2 2>1 2>3 3>3", "{name}");
    }
    let matrix = "%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n2 1 5\n2 2 1\n";
    assert_eq!(listed("e.mtx", matrix, "--directed"), "1>2:5 2>1:5 2>2:1");
}

const KINDS: [(&str, GraphKind, &str, &str); 3] = [
    ("directed", GraphKind::Directed, "--directed", "a>b:1 b>a:2 c>a:0.5 c>c:3"),
    ("signs", GraphKind::Signed, "--signed", "a>b:1 a>c:-2 c>c:-0.5"),
    ("layers", GraphKind::Layered, "--layer layer", "a>b:1@x a>b:2@y b>c:3@y"),
];

#[test]
fn files_of_format_version_3_open_and_are_written_the_same() {
    for (name, kind, _, edges) in KINDS {
        for (form, flag) in [("plain", ""), ("compressed", "--compress")] {
            let (folder, path) = (Folder::new(), fixture(&format!("v3-{name}-{form}.csr")));
            let (bytes, graph) = (std::fs::read(&path).unwrap(), Graph::open(&path).unwrap());
            // Releases that know versions 1 and 2 refuse this.
            assert_eq!((bytes[8], graph.kind(), graph.is_compressed()), (3, kind, !flag.is_empty()));
            assert!(graph.layers().eq([("x", 1.0), ("y", 0.25)].into_iter().filter(|_| kind == GraphKind::Layered)));
            folder.write("g.csr", &bytes);
            assert_eq!(in_words(&folder, "g.csr"), edges);
            folder.run(&format!("convert g.csr -o again.csr {flag}"));
            assert!(folder.bytes("again.csr") == bytes);
        }
    }
}

#[test]
fn no_changed_byte_of_version_3_goes_unnoticed_or_panics() {
    let folder = Folder::new();
    for name in KINDS.map(|kind| kind.0) {
        let bytes = std::fs::read(fixture(&format!("v3-{name}-plain.csr"))).unwrap();
        for (at, change) in (0..bytes.len()).flat_map(|at| [(at, 1), (at, 0x80)]) {
            let mut changed = bytes.clone();
            changed[at] ^= change;
            assert!(Graph::open(folder.write("g.csr", &changed)).is_err(), "{name}: byte {at}");
            reseal(&mut changed);
            if let Ok(graph) = Graph::open(folder.write("g.csr", &changed)) {
                assert_eq!(gigaleiden::cluster(&graph, &Default::default()).unwrap().labels().len(), 3);
            }
        }
    }
}

#[test]
fn every_format_that_is_written_keeps_the_edges_or_refuses_them() {
    for (name, kind, flag, edges) in KINDS {
        let folder = Folder::new();
        folder.write("g.csr", std::fs::read(fixture(&format!("v3-{name}-plain.csr"))).unwrap());
        for format in ["tsv", "csv", "parquet", "graphml", "gexf", "mtx", "graph"] {
            let convert = format!("convert g.csr -o out.{format}");
            if format == "graph" || (kind == GraphKind::Layered && !["tsv", "csv", "parquet"].contains(&format)) {
                assert_mentions(folder.exits(2, &convert).1, &["cannot hold", &kind.to_string()]);
                continue;
            }
            folder.run(&convert);
            folder.run(&format!("convert out.{format} -o back.csr {flag}"));
            let numbered = edges.replace('a', "1").replace('b', "2").replace('c', "3");
            assert_eq!(in_words(&folder, "back.csr"), if format == "mtx" { &numbered } else { edges }, "{format}");
        }
        folder.run("convert g.csr -o loopless.csr --self-loops drop");
        assert_eq!(in_words(&folder, "loopless.csr"), edges.split(" c>c").next().unwrap());
        folder.run(&format!("convert g.csr out.tsv -o both.csr {flag} --duplicates max"));
        assert_eq!(in_words(&folder, "both.csr"), edges);
        assert_mentions(folder.exits(1, "info g.csr out.tsv").1, &[flag.split(' ').next().unwrap()]);
    }
}

/// A folder with one list of edges, and the flags for reading and for clustering it under each objective.
fn with_every_objective(nodes: usize, degree: usize) -> (Folder, [(&'static str, &'static str); 6]) {
    let folder = Folder::new();
    folder.run(&format!("generate lfr --nodes {nodes} --degree {degree} -o plain.csv"));
    let mut text = "source,target,weight,sign,kind\n".to_string();
    for (at, line) in folder.text("plain.csv").lines().skip(1).enumerate() {
        let ((source, target), bits) = (line.split_once(',').unwrap(), crc32fast::hash(&at.to_le_bytes()) >> 8);
        let (source, target) = if bits % 2 == 0 { (source, target) } else { (target, source) };
        text +=
            &format!("{source},{target},{},{},{}\n", 1 + bits % 3, if bits % 5 == 0 { -1.5 } else { 1.0 }, bits % 7);
    }
    folder.write("e.csv", text);
    let cases = [
        ("--directed", ""),
        ("--bipartite --unweighted", "--objective barber"),
        ("--signed --weight sign", ""),
        ("--signed --weight sign", "--objective cpm --resolution 0.01"),
        ("--layer kind --layer-weights 3=2.5", ""),
        ("", "--objective surprise"),
    ];
    (folder, cases)
}

#[test]
fn the_commands_work_under_every_objective_and_a_stored_graph_needs_no_flag() {
    let (folder, cases) = with_every_objective(3000, 16);
    for (at, (reading, objective)) in cases.into_iter().enumerate() {
        folder.run(&format!("convert e.csv -o g.csr {reading}"));
        folder.run(&format!("convert e.csv -o small.csr --compress --memory 1M --threads 3 {reading}"));
        let run = folder.json(&format!("cluster e.csv -o p.tsv --summary - --threads 1 {reading} {objective}"));
        for other in [
            "g.csr --threads 7",
            "small.csr --threads 2",
            &format!("g.csr --checkpoint saved{at}"),
            &format!("small.csr --checkpoint saved{at}"),
        ] {
            assert!(folder.run(&format!("cluster {other} {objective}")) == folder.text("p.tsv"), "{other} {reading}");
        }
        let (check, quality) =
            (folder.json(&format!("check g.csr p.tsv --json {objective}")), run["quality"].as_f64().unwrap());
        assert_near(check["quality"].as_f64().unwrap(), quality, 1e-9 * quality);
        assert_near(check["modularity"].as_f64().unwrap(), run["modularity"].as_f64().unwrap(), 1e-9);
        assert_eq!([&check["disconnected"], &check["mergeable_pairs"]], [0, 0]);
        let better = folder.json(&format!("cluster g.csr -o q.tsv --summary - --trials 2 {objective}"));
        assert!(better["quality"].as_f64().unwrap() >= quality * (1.0 - 1e-12));
        folder.run(&format!("report g.csr p.tsv -o page.html {objective}"));
        assert_mentions(folder.text("page.html"), &["Every community is connected"]);
        let table = folder.run("communities g.csr p.tsv");
        assert_eq!(table.lines().count() as u64, 1 + run["communities"].as_u64().unwrap());
        assert_eq!(table.contains("negative_cut_weight"), reading.contains("--signed"));

        if objective.is_empty() {
            assert_eq!(folder.run("sweep g.csr --resolutions 0.5,2 --seeds 2").lines().count(), 3);
            let all =
                (0..run["communities"].as_u64().unwrap()).map(|label| label.to_string()).collect::<Vec<_>>().join(",");
            folder.run(&format!("extract g.csr p.tsv --community {all} -o whole.csr"));
            assert!(folder.bytes("whole.csr") == folder.bytes("g.csr"), "{reading}");
        }
        if objective.is_empty() && !reading.contains("--signed") {
            folder.run("contract g.csr p.tsv -o map.csr");
            let alone = (0..run["communities"].as_u64().unwrap()).map(|label| format!("{label}\t{label}\n"));
            folder.write("alone.tsv", alone.collect::<String>());
            assert_near(folder.json("check map.csr alone.tsv --json")["quality"].as_f64().unwrap(), quality, 1e-9);
            assert!(folder.json("check g.csr p.tsv --json --deep")["quality_bound"].as_f64().unwrap() > quality);
        }
    }
    folder.run("convert e.csv -o g.csr --layer kind");
    assert_mentions(folder.exits(1, "cluster g.csr --checkpoint saved4").1, &["another graph"]);
}

#[cfg(target_os = "linux")]
#[test]
fn under_the_least_bound_every_objective_gives_what_it_gives_in_memory() {
    let (folder, cases) = with_every_objective(20_000, 60);
    for (reading, objective) in cases {
        folder.run(&format!("convert e.csv -o g.csr {reading}"));
        folder.run(&format!("cluster g.csr -o p.tsv {objective}"));
        let least = folder.json("info g.csr --json --threads 2")["least_memory_bytes"].as_u64().unwrap();
        // `info` tells the bound for modularity.
        let bound = least + if objective.contains("barber") { 4 << 20 } else { 0 };
        let flags = format!("{objective} --threads 2 --max-memory {bound}");
        let run = folder.json(&format!("cluster g.csr -o q.tsv --summary - {flags}"));
        assert!(folder.bytes("q.tsv") == folder.bytes("p.tsv"), "{reading}");
        assert!(run["bytes_read"].as_u64() > Some(0) && run["peak_memory_bytes"].as_u64() <= Some(bound), "{reading}");
        assert_eq!(
            folder.run(&format!("check g.csr p.tsv {flags}")),
            folder.run(&format!("check g.csr p.tsv {objective}"))
        );
    }
}

#[test]
fn a_combination_that_is_not_built_is_refused_by_name() {
    let folder = Folder::new();
    folder.write("e.csv", "source,target,weight,kind\na,b,1,x\nb,c,2,y\nc,a,1,x\n");
    folder.run("cluster e.csv -o p.tsv --state state");
    folder.run("convert e.csv -o plain.csr");
    folder.run("convert e.csv -o signed.csr --signed");
    for (status, command, words) in [
        (2, "cluster e.csv --directed --signed", ["--directed", "--signed"]),
        (2, "cluster e.csv --signed --layer kind", ["--signed", "--layer"]),
        (2, "cluster e.csv --signed --unweighted", ["--signed", "--unweighted"]),
        (2, "cluster e.csv --layer-weights x=2", ["--layer-weights", "pass --layer"]),
        (2, "cluster e.csv --layer kind --layer-weights x=-1", ["\"x\"", "0 or more"]),
        (2, "cluster e.csv --directed --objective cpm --resolution 1", ["cpm", "--directed"]),
        (2, "cluster e.csv --layer kind --objective surprise", ["surprise", "--layer"]),
        (2, "cluster signed.csr --objective barber", ["barber", "--signed"]),
        (2, "cluster e.csv --objective surprise --resolution 1", ["surprise", "--resolution"]),
        (2, "cluster e.csv --objective surprise --communities 2", ["surprise", "--communities"]),
        (2, "sweep e.csv --objective surprise", ["surprise", "sweep"]),
        (2, "cluster e.csv --directed --algorithm locale", ["locale", "--directed"]),
        (2, "cluster e.csv --objective barber --algorithm locale", ["locale", "barber"]),
        (2, "cluster e.csv --directed --state other", ["--state", "--directed"]),
        (2, "cluster e.csv --objective surprise --state other", ["--state", "surprise"]),
        (2, "update state --add e.csv --directed", ["update", "--directed"]),
        (2, "embed signed.csr", ["embed", "--signed"]),
        (2, "bisect signed.csr", ["bisect", "--signed"]),
        (2, "check signed.csr p.tsv --deep", ["--deep", "--signed"]),
        (2, "generate lift signed.csr --copies 2 -o lift.csr", ["lift", "--signed"]),
        (1, "cluster e.csv --objective barber", ["odd length", "--bipartite"]),
        (1, "cluster plain.csr --directed", ["undirected", "--directed"]),
        (1, "cluster signed.csr --unweighted", ["signs", "--unweighted"]),
    ] {
        assert_mentions(folder.exits(status, command).1, &words);
    }
}
