//! The program as scripts see it: streams, files and the exit status.

use crate::support::*;
use std::io::{Read, Write};
use std::process::Stdio;

const TRIANGLES: &str = "a b\nb c\nc a\nc d\nd e\ne f\nf d\n";
const TABLE: &str = "node\tcommunity\na\t0\nb\t0\nc\t0\nd\t1\ne\t1\nf\t1\n";

fn with_triangles() -> Folder {
    let folder = Folder::new();
    folder.write("e.txt", TRIANGLES);
    folder
}

#[test]
fn results_go_to_standard_output_and_notes_to_standard_error() {
    let folder = with_triangles();
    let (table, notes) = folder.exits(0, "cluster e.txt");
    assert_eq!(table, TABLE);
    assert_mentions(&notes, &["6 nodes, 7 edges", "2 communities", "modularity 0.357143"]);
    assert!(!notes.contains(['\r', '\x1b']));
    assert_eq!(folder.exits(0, "cluster e.txt --quiet -o p.tsv"), (String::new(), String::new()));
    assert_eq!(folder.text("p.tsv"), TABLE);
}

#[test]
fn standard_input_takes_text_and_graph_files() {
    let folder = with_triangles();
    folder.run("convert e.txt -o g.csr");
    for name in ["e.txt", "g.csr"] {
        let output =
            folder.command("cluster -").stdin(std::fs::File::open(folder.path(name)).unwrap()).output().unwrap();
        assert_eq!(String::from_utf8(output.stdout).unwrap(), TABLE);
    }
}

#[test]
fn summary_info_and_check_have_their_fields() {
    let folder = with_triangles();
    let summary = folder.json(
        "cluster e.txt -o p.csv --summary - --objective cpm --resolution 0.5 --iterations stable --seed 3 --threads 2",
    );
    for (field, value) in [
        ("nodes", 6.0),
        ("edges", 7.0),
        ("communities", 2.0),
        ("quality", 3.0),
        ("modularity", 5.0 / 14.0),
        ("iterations", 2.0),
        ("seed", 3.0),
        ("threads", 2.0),
    ] {
        assert_near(summary[field].as_f64().unwrap(), value, 1e-12);
    }
    assert_eq!(summary["stopped"], "stable");
    assert!(["load", "cluster", "write"].iter().all(|step| summary["seconds"][step].is_f64()));
    assert!(summary["peak_memory_bytes"].is_u64() || !cfg!(target_os = "linux"));

    let info = folder.json("info e.txt --json");
    assert_eq!(
        ["nodes", "edges", "self_loops", "total_weight", "max_degree"].map(|field| info[field].as_f64().unwrap()),
        [6.0, 7.0, 0.0, 7.0, 3.0]
    );
    folder.write("bad.tsv", "a x\nb y\nc y\nd z\ne x\nf z\n");
    let check = folder.json("check e.txt bad.tsv --json");
    assert_eq!(
        ["communities", "disconnected", "mergeable_pairs", "movable_nodes"].map(|field| check[field].as_u64().unwrap()),
        [3, 1, 2, 2]
    );
    assert_eq!(folder.run("cluster e.txt --initial bad.tsv"), TABLE);
}

#[test]
fn cpm_that_leaves_every_node_alone_says_why() {
    assert_mentions(
        with_triangles().exits(0, "cluster e.txt --objective cpm --resolution 2").1,
        &["every node is alone", "4.7e-1", "weighs 1"],
    );
}

#[test]
fn wrong_usage_is_2_and_bad_input_is_1() {
    let folder = with_triangles();
    for usage in [
        "",
        "cluster",
        "cluster e.txt --iterations 0",
        "cluster e.txt --objective cpm",
        "cluster e.txt --resolution -1",
        "cluster e.txt --theta 0",
        "cluster e.txt --threads 0",
    ] {
        folder.exits(2, usage);
    }
    assert_mentions(folder.exits(1, "cluster missing.txt").1, &["missing.txt"]);
    for command in [
        "demo",
        "cluster",
        "convert",
        "info",
        "check",
        "generate",
        "bench",
        "embed",
        "bisect",
        "sweep",
        "compare",
        "report",
        "communities",
        "contract",
        "extract",
        "completions",
        "man",
    ] {
        assert_mentions(folder.run(&format!("{command} --help")), &["Examples:", &format!("  gigaleiden {command}")]);
    }
}

#[test]
fn a_bad_output_path_is_refused_before_any_reading() {
    let folder = with_triangles();
    for (arguments, word) in [
        ("convert e.txt -o ./e.txt", "also an input"),
        ("cluster e.txt -o e.txt", "also an input"),
        ("cluster e.txt -o p --summary p", "another output"),
        ("cluster e.txt -o no/p.tsv", "does not exist"),
    ] {
        let notes = folder.exits(1, arguments).1;
        assert!(notes.contains(word) && !notes.contains("read "), "{notes}");
    }
    assert_eq!((folder.text("e.txt"), folder.names()), (TRIANGLES.into(), vec!["e.txt".into()]));
}

#[test]
fn a_failed_run_leaves_the_old_file() {
    let folder = Folder::new();
    folder.write("bad.txt", "1 2\n3\n");
    folder.write("g.csr", "old");
    folder.exits(1, "convert bad.txt -o g.csr");
    assert_eq!((folder.text("g.csr"), folder.names().len()), ("old".into(), 2));
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_or_a_kill_during_the_write_leaves_the_old_file() {
    let folder = Folder::new();
    folder.write("g.csr", "old");
    let (status, error) = folder.limited("-f 16", "generate grid --width 100 -o g.csr");
    assert_eq!((status, folder.text("g.csr"), folder.names().len()), (Some(1), "old".into(), 1));
    assert_mentions(error, &["g.csr", "too large"]);

    // A lift is written as it is made, and this one would take minutes.
    folder.run("generate grid --width 100 -o base.csr");
    let mut child = folder.command("generate lift base.csr --copies 100000 -o g.csr").spawn().unwrap();
    let written = || {
        let counts = std::fs::read_to_string(format!("/proc/{}/io", child.id())).unwrap();
        counts.lines().find_map(|line| line.strip_prefix("wchar: ")?.parse::<u64>().ok()).unwrap()
    };
    while written() < 100_000 {}
    child.kill().and_then(|()| child.wait()).unwrap();
    assert_eq!((folder.text("g.csr"), folder.names().len()), ("old".into(), 2));
}

#[test]
#[cfg(unix)]
fn ctrl_c_ends_with_130_and_leaves_nothing() {
    let folder = Folder::new();
    let mut child =
        folder.command("convert - -o g.csr --memory 1M").stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    // Once this much has gone through the pipe, the program is spilling, and then waits for more.
    let mut input = child.stdin.take().unwrap();
    input.write_all("12345 67890\n".repeat(400_000).as_bytes()).unwrap();
    assert!(
        std::process::Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success()
    );
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(folder.names().is_empty());
}

#[test]
fn a_closed_pipe_is_no_error() {
    let folder = Folder::new();
    folder.run("generate grid --width 300 -o g.csr");
    let mut child =
        folder.command("cluster g.csr --quiet").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 4]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr.len()), (Some(0), 0));
}

#[test]
fn demo_and_bench_run() {
    let folder = Folder::new();
    assert_mentions(folder.run("demo --nodes 5000"), &["5,000 nodes", "0 of them disconnected", "NMI 0.9"]);
    folder.run("generate planted --nodes 5000 -o g.csr");
    let bench = folder.json("bench g.csr --threads 1,2 --runs 1 --json");
    assert_eq!(bench["runs"][1]["threads"], 2);
    assert!(
        ["/phases/refine/edges_per_second", "/sweeps", "/serial_share"].iter().all(|field| bench["runs"][0]
            .pointer(field)
            .unwrap()
            .as_f64()
            > Some(0.0))
    );
    assert_eq!((&bench["version"], &bench["iterations"]), (&env!("CARGO_PKG_VERSION").into(), &1.into()));
    assert!(["/seconds/load", "/seconds/write", "/runs/0/spread"].iter().all(|at| bench.pointer(at).unwrap().is_f64()));
    assert!(bench.get("processor").is_some() && bench.get("projected").is_none());
    assert_mentions(folder.run("bench g.csr --runs 1"), &["edges a second", "same labels"]);

    let bench = folder.json("bench g.csr --threads 2 --runs 2 --project 16,64 --max-size 50 --json");
    assert!(bench["projected"]["16"].is_f64() && bench["projected"]["64"] == bench["projections"][1]["speed_up"]);
    assert!(bench["projections"][0]["steps"].as_array().unwrap().iter().any(|step| step["name"] == "choose moves"));
    assert_mentions(folder.run("bench g.csr --runs 1 --project 8"), &["projected on 8 cores", "busy cores"]);
}

#[test]
fn a_projection_is_refused_under_a_tight_bound() {
    let folder = Folder::new();
    folder.run("generate planted --nodes 5000 -o g.csr");
    assert_mentions(folder.exits(1, "bench g.csr --project 64 --max-memory 30M").1, &["--project", "--max-memory"]);
}
