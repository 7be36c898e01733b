//! DIMACS, Ligra, adjacency lists and matrices, SIF, and the documents: GraphML, GEXF, GML and JSON.

use crate::support::*;
use gigaleiden::Graph;
use gigaleiden::io::{Format, ReadOptions};
use proptest::prelude::*;
use std::io::Write;
use std::process::Stdio;

fn sample(name: &str) -> Vec<u8> {
    std::fs::read(fixture(&format!("samples/{name}"))).unwrap()
}

#[test]
fn each_sample_is_its_graph_also_through_a_pipe() {
    for (name, expected) in [
        ("g.gr", "1-2:6 2-3:0.5 4"),
        ("g.col", "1-2 2-3"),
        ("g.adjlist", "a-b a-c a-d e b-c"),
        ("g.sif", "a b-c a b-d c-d e"),
        ("matrix.csv", "a-b,c:1.5 b,c-d:2 d-d:1"),
        ("matrix.txt", "0-1:1 0-3:1 1-2:1"),
        ("g.adj", "0-1:5 1-2:7"),
        ("g.graphml", "R&D-in:2 R&D-n1:1.5 é"),
        ("g.gexf", "a-b:2.5 b-c:1 d"),
        ("g.gml", "3 R&D-Zoë:4"),
        ("g.json", "2-a:1.5 Zoë [0,1]-a:1"),
        ("infomap.net", "9-a:1 a-b:2"),
    ] {
        assert_reads(name, sample(name), expected);
        let folder = Folder::new();
        let format = if name == "g.sif" { "--format sif" } else { "" };
        let mut job = folder.command(&format!("-q convert - -o g.csr {format}")).stdin(Stdio::piped()).spawn().unwrap();
        job.stdin.take().unwrap().write_all(&sample(name)).unwrap();
        assert!(job.wait().unwrap().success(), "{name}");
        assert_eq!(describe(&Graph::open(folder.path("g.csr")).unwrap()), expected);
    }
}

#[test]
fn a_truncated_file_is_never_a_smaller_graph() {
    for name in ["g.graphml", "g.gexf", "g.gml", "g.json", "g.adj", "g.col"] {
        let (bytes, format) =
            (sample(name), name.replace("g.adj", "ligra").replace("g.col", "dimacs").replace("g.", ""));
        for len in 0..bytes.trim_ascii_end().len() {
            assert!(
                read_as(name, &bytes[..len], &ReadOptions::new().format(format.parse().unwrap())).is_err(),
                "{name}: {len}"
            );
        }
    }
}

#[test]
fn dimacs_and_ligra() {
    assert_reads("g", "c PACE\np tw 3 1\n1 2\n", "1-2 3");
    assert_reads("g", "p col 2 1\ne 1 2\ne 2 1\n", "1-2");
    assert_eq!(read_with("c x\np sp 2 1\na 1 2 7\n", ReadOptions::new().unweighted(true)), "1-2");
    assert_noted("p sp 2 1\na 1 2 7\n", &["lengths", "--unweighted"]);
    assert_refused("g", "p edge 3 3\ne 1 2\n", &["g:1:", "3 edges", "truncated"]);
    assert_refused("g", "p edge 3 1\ne 1 4\n", &["g:2:", "outside"]);
    assert_refused("g", "p min 2 1\na 1 2 0 5 3\n", &["several numbers", "--unweighted"]);
    assert_reads("g", "AdjacencyGraph 3 1 0 1 1 2", "0-2 1");
    assert_refused("g", "AdjacencyGraph\n2\n1\n0\n2\n1\n", &["g:5:", "offset"]);
    assert_refused("g", "AdjacencyGraph\n2\n1\n0\n1\n1\n0\n", &["g:7:", "more numbers"]);
}

#[test]
fn adjacency_lists_are_told_from_edge_lists() {
    assert_reads("g", "1 2 3\n2 3\n3\n", "1-2 1-3 2-3");
    assert_reads("g", "1 2 4\n2 1 3\n3 2 4\n4 1 3\n", "1-2 1-4 2-3 3-4");
    assert_reads("g", "a: b, c\nb:\n", "a-b a-c");
    assert_reads("g.adjlist", "1 2 3\n4 5 6\n", "1-2 1-3 4-5 4-6");
    assert_reads("g.adjlist", "1 2 3\n1 3 4\n", "1-2:3 1-3:4");
    let open = "1 2 3 4\n2 5\n3 6\n";
    assert_refused("g", open, &["--format adjlist"]);
    assert_eq!(read_with(open, ReadOptions::new().format(Format::AdjacencyList)), "1-2 1-3 1-4 2-5 3-6");
    assert_reads("g", "0 2 1 2\n1 1 2\n2 0\n3 0\n", "0-1 0-2 1-2 3");
    assert_refused("g", "4\n0 1 2\n1 2\n2\n3\n", &["counts", "--format adjlist --header"]);
    assert_reads("g", "a pp b c\nb pp c\nd\n", "a-b a-c b-c d");
    assert_reads("g.sif", "a pp b c\nd\n", "a-b a-c d");
    assert_reads("g.sif", "a b 0.5\n", "a-b:0.5");
    assert_refused("g.sif", "a pp b\nb pp c\nc d\n", &["g.sif:3:", "relation"]);
}

#[test]
fn matrices_with_and_without_names() {
    for content in [
        "node,a,b,c\na,0,2,0\nb,2,0,1\nc,0,1,0\n",
        "Title\n;c;b;a\na;0;2,0;0\nb;1;0;2\nc;0;1;0\n",
        "\"a\" \"b\" \"c\"\n\"a\" 0 2 0\n\"b\" 2 0 1\n\"c\" 0 1 0\n",
        "a,b,c\n0,2,0\n2,0,1\n0,1,0\n",
        "a,0,2,0\nb,2,0,1\nc,0,1,0\n",
        ",V1,V2,V3\na,0,2,0\nb,2,0,1\nc,0,1,0\n",
        ",a,b,c\na,,2,\nb,,,1\nc,,,\n",
        ",a,b,c\na,0,2,0\nb,2.0000001,0,1\nc,1e-17,1,0\n",
    ] {
        assert_reads("m.csv", content, "a-b:2 b-c:1");
    }
    assert_refused(
        "m.csv",
        ",a,b,c\na,0,2,0\nb,2,0,1\nc,0,1,0\nTotal,2,3,1\n",
        &["named as the rows", "--format matrix"],
    );
    assert_reads("m.csv", ",1,1,0\n1,,0,0\n1,0,,0\n0,0,0,0\n", "0-1:1 0-2:1 3");
    assert_refused("m.csv", ",a,b,c\n,-,-,-\na,0,2,0\nb,2,0,1\nc,0,1,0\n", &["named as the rows"]);
    assert_reads("m.csv", ",from,to,by\nfrom,0,1,0\nto,1,0,2\nby,0,2,0\n", "by-to:2 from-to:1");
    assert_reads("m", "3\n0 1 0\n1 0 0\n0 0 0\n", "0-1:1 2");
    assert_refused("m.csv", ",a,b\na,0,NA\nb,1,0\n", &["m.csv:2:", "NA", "write 0"]);
    assert_refused("m.csv", ",a,b\na,1,-0.5\nb,-0.5,1\n", &["m.csv:2:", "negative"]);
    let row = |node: usize| {
        (0..800).map(|other| if other == (node + 1) % 800 { "1 " } else { "0 " }).collect::<String>() + "\n"
    };
    let ring: String = (0..800).map(row).collect();
    assert_eq!(read_as("m", &ring, &ReadOptions::new()).unwrap().0.edges(), 800);
    assert_refused("m", &ring[..1601 * 700], &["700 rows", "800 columns"]);
    let repeated = "%%MatrixMarket matrix coordinate real general\n2 2 3\n1 2 1\n1 2 1\n2 1 2\n";
    assert_reads("m.mtx", repeated, "1-2:2");
}

#[test]
fn documents_choose_names_and_weights() {
    let by = |key: &str, name: &str| describe(&read_as(name, sample(name), &ReadOptions::new().weight(key)).unwrap().0);
    assert_eq!((by("calls", "g.gexf"), by("value", "g.gml")), ("a-b:4 b-c:9 d".into(), "3 R&D-Zoë:7".into()));
    assert_mentions(read_as("g", sample("g.gml"), &ReadOptions::new().weight("w")).unwrap_err(), &["\"w\"", "value"]);
    assert_noted("graph [ node [ id 1 ] edge [ source 1 target 1 value 3 ] ]", &["--weight \"value\""]);
    let twins = "graph [ node [ id 1 label \"a\" ] node [ id 2 label \"a\" ] edge [ source 1 target 2 ] ]";
    assert_reads("g", twins, "1-2");
    assert_noted(twins, &["several nodes are named \"a\""]);
    assert_reads("g", r#"{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}"#, "a-b");
    assert_reads(
        "g",
        r#"{"edges": [{"from": 36893488147419103232, "to": 1, "attributes": {"weight": 2}}]}"#,
        "1-36893488147419103232:2",
    );
    let latin = b"<?xml version='1.0' encoding='ISO-8859-1'?><graphml><graph><node id='Zo\xeb'/></graph></graphml>";
    assert_reads("g", latin, "Zoë");
    let graphml = |inside: &str| format!("<graphml>\n<graph><node id='a'/>\n{inside}</graph></graphml>");
    assert_refused("g", graphml("<edge source='a' target='b'/>"), &["g:3:", "\"b\"", "none of the nodes"]);
    assert_refused("g", graphml("<hyperedge/>"), &["hyperedge"]);
    assert_refused("g", graphml("</graph><graph>"), &["second graph"]);
    let long: String =
        (0..400_000).map(|node| format!(r#"{{"source":{node},"target":{},"kind":"road"}},"#, node + 1)).collect();
    let line = format!(r#"{{"links":[{long}{{"source":0,"target":2,"weight":2}}]}}"#);
    assert_eq!(read_as("g", line, &ReadOptions::new()).unwrap().0.total_weight(), 400_002.0);
}

#[test]
fn entities_are_neither_expanded_nor_fetched() {
    let folder = Folder::new();
    let other = folder.write("other.txt", "elsewhere");
    for entity in ["\"text\"".into(), format!("SYSTEM \"{}\"", other.display())] {
        let keys = "<key id='name' for='node'/>";
        for node in ["<node id='&e;'/>", "<node id='n0'><data key='name'>&e;</data></node>"] {
            let text =
                format!("<!DOCTYPE graphml [<!ENTITY e {entity}>]><graphml>{keys}<graph>{node}</graph></graphml>");
            assert_refused("g", text, &["entity"]);
        }
    }
}

/// The program, with a gigabyte and a half of address space, is fed `start` and then `filling` without end.
#[test]
#[cfg(target_os = "linux")]
fn input_past_a_limit_is_refused_within_a_cap_on_memory() {
    let folder = Folder::new();
    for (start, filling, words) in [
        ("<graphml>", "<a>", "nesting limit"),
        ("graph [ ", "a [ ", "nesting limit"),
        ("<graphml><graph><node id='", "x", "item size limit"),
        ("<graphml><!--", "x", "item size limit"),
        ("graph [ label \"", "x", "item size limit"),
        ("{\"nodes\": [{\"id\": \"", "x", "item size limit"),
        ("{\"graph\": ", "[", "item size limit"),
        ("p edge 2 1\ne 1 ", "1", "line length limit"),
        ("p edge 4000000000 0\n", "\n", "4000000000 nodes"),
        ("p edge 5000000000 0\n", "\n", "node limit"),
        ("AdjacencyGraph\n4000000000\n900000000000\n", "", "truncated"),
    ] {
        let filling = filling.repeat(if filling.trim().is_empty() { 1 } else { (20 << 20) / filling.len() });
        folder.write("g", start.to_owned() + &filling);
        let command = format!("ulimit -v 1500000; exec '{}' info g --threads 2", crate::support::PROGRAM);
        let ran =
            std::process::Command::new("sh").args(["-c", &command]).current_dir(folder.path("")).output().unwrap();
        assert_mentions(String::from_utf8_lossy(&ran.stderr), &[words]);
        assert_eq!(ran.status.code(), Some(1));
    }
}

/// The graph, whose nodes count from `first`, in each of the formats.
fn written(graph: &Graph, first: u32) -> Vec<(Format, String)> {
    let nodes = 0..graph.nodes() as u32;
    let arcs =
        || nodes.clone().flat_map(|node| graph.neighbours(node).map(move |(other, weight)| (node, other, weight)));
    let each_node = |line: &dyn Fn(u32) -> String| nodes.clone().map(line).collect::<String>();
    let each_edge = |line: &dyn Fn(u32, u32, String) -> String, before: &str, after: &str| -> String {
        let weight =
            |weight: f64| if graph.is_weighted() { format!("{before}{weight:e}{after}") } else { String::new() };
        arcs().filter(|arc| arc.0 <= arc.1).map(|(a, b, w)| line(a + first, b + first, weight(w))).collect()
    };
    let neighbours = |node: u32| graph.neighbours(node).map(|arc| format!(" {}", arc.0 + first)).collect::<String>();
    let cell = |row: u32, column: u32| graph.neighbours(row).find(|arc| arc.0 == column).map_or(0.0, |arc| arc.1);
    let (count, edges) = (graph.nodes(), graph.edges());
    if first == 1 {
        return vec![(
            Format::Dimacs,
            format!("p edge {count} {edges}\n{}", each_edge(&|a, b, w| format!("e {a} {b}{w}\n"), " ", "")),
        )];
    }
    let listed = each_node(&|node| format!("<node id='{node}'/>"));
    let mut files = vec![
        (
            Format::Ligra,
            format!(
                "{}AdjacencyGraph\n{count}\n{}\n{}{}\n{}",
                if graph.is_weighted() { "Weighted" } else { "" },
                arcs().count(),
                each_node(&|node| format!("{}\n", graph.offsets()[node as usize])),
                each_node(&neighbours),
                arcs().filter(|_| graph.is_weighted()).map(|arc| format!("{:e}\n", arc.2)).collect::<String>()
            ),
        ),
        (
            Format::GraphMl,
            format!(
                "<graphml><key id='w' for='edge' attr.name='weight'/><graph edgedefault='undirected'>{listed}{}</graph></graphml>",
                each_edge(
                    &|a, b, w| format!("<edge source='{a}' target='{b}'>{w}</edge>"),
                    "<data key='w'>",
                    "</data>"
                )
            ),
        ),
        (
            Format::Gexf,
            format!(
                "<gexf><graph><nodes>{listed}</nodes><edges>{}</edges></graph></gexf>",
                each_edge(&|a, b, w| format!("<edge source='{a}' target='{b}'{w}/>"), " weight='", "'")
            ),
        ),
        (
            Format::Gml,
            format!(
                "graph [ {}{}]",
                each_node(&|node| format!("node [ id {node} ]\n")),
                each_edge(&|a, b, w| format!("edge [ source {a} target {b}{w} ]\n"), " weight ", "")
            ),
        ),
        (
            Format::Json,
            format!(
                "{{\"nodes\": [{}], \"links\": [{}]}}",
                each_node(&|node| format!("{{\"id\": {node}}},")).trim_end_matches(','),
                each_edge(&|a, b, w| format!("{{\"source\": {a}, \"target\": {b}{w}}},"), ", \"weight\": ", "")
                    .trim_end_matches(',')
            ),
        ),
        (Format::AdjacencyMatrix, each_node(&|row| each_node(&|column| format!("{:e} ", cell(row, column))) + "\n")),
    ];
    if !graph.is_weighted() {
        files.push((Format::AdjacencyList, each_node(&|node| format!("{node}{}\n", neighbours(node)))));
        files.push((
            Format::Sif,
            each_node(&|node| format!("{node}\n")) + &each_edge(&|a, b, _| format!("{a} pp {b}\n"), "", ""),
        ));
    }
    files
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn graphs_survive_each_format(edges in prop::collection::vec((0..12u32, 0..12u32, 1e-3..1e3), 0..30), weighted: bool) {
        let pairs = edges.iter().map(|edge| (edge.0, edge.1));
        let graph = if weighted { Graph::from_weighted_edges(12, edges.clone()) } else { Graph::from_edges(12, pairs) }?;
        for (format, text) in [written(&graph, 0), written(&graph, 1)].concat() {
            let is_told = ![Format::Sif, Format::AdjacencyList].contains(&format);
            let back = read_as("g", &text, &if is_told { ReadOptions::new() } else { ReadOptions::new().format(format) })?.0;
            prop_assert_eq!(back.nodes(), 12);
            prop_assert!((0..12).all(|node| back.neighbours(node).eq(graph.neighbours(node))), "{}", text);
        }
    }
}
