//! The memory budget, as users of the program meet it.
#![cfg(target_os = "linux")]

use crate::support::*;

/// A folder with a graph as `g.csr` and, compressed, as `small.csr`. It takes far more memory than its tables do.
fn with_graph() -> Folder {
    let folder = Folder::new();
    folder.run("generate lfr --nodes 40000 --degree 60 --random-weights -o g.csr");
    folder.run("convert g.csr -o small.csr --compress");
    folder
}

fn least(folder: &Folder, name: &str) -> u64 {
    folder.json(&format!("info {name} --json --threads 2"))["least_memory_bytes"].as_u64().unwrap()
}

#[test]
fn at_the_least_budget_every_command_gives_what_it_gives_in_memory() {
    let folder = with_graph();
    let free = folder.json("cluster g.csr -o free.tsv --summary -");
    assert_eq!((&free["bytes_read"], &free["bytes_spilled"]), (&0.into(), &0.into()));
    folder.run("report g.csr free.tsv -o free.html");
    folder.run("convert g.csr -o free.mtx");
    let jobs = ["communities {} free.tsv", "contract {} free.tsv", "extract {} free.tsv --community 0,1,2,9"];
    let results = jobs.map(|job| folder.run(&job.replace("{}", "g.csr")));
    for name in ["g.csr", "small.csr"] {
        let bound = format!("--threads 2 --max-memory {}", least(&folder, name));
        let bounded = folder.json(&format!("cluster {name} -o p.tsv --summary - --temp-dir . {bound}"));
        assert!(bounded["bytes_read"].as_u64() > Some(0) && bounded["bytes_spilled"].as_u64() > Some(0));
        assert!(folder.bytes("p.tsv") == folder.bytes("free.tsv"));
        assert_eq!(folder.run(&format!("check {name} p.tsv {bound}")), folder.run("check g.csr p.tsv"));
        assert_eq!(
            folder.json(&format!("info {name} --json {bound}"))["total_weight"],
            folder.json("info g.csr --json")["total_weight"]
        );
        for (job, result) in jobs.iter().zip(&results) {
            assert!(folder.run(&format!("{} {bound}", job.replace("{}", name))) == *result, "{job}");
        }
        folder.run(&format!("report {name} p.tsv -o p.html {bound}"));
        assert!(folder.text("p.html") == folder.text("free.html").replace("g.csr", name));
    }
    folder.run("convert small.csr -o p.mtx --threads 2 --max-memory 64M");
    assert!(folder.bytes("p.mtx") == folder.bytes("free.mtx"));
    folder.run("cluster p.mtx -o p.npy --threads 2 --max-memory 80M");
    folder.run("cluster g.csr -o free.npy");
    assert!(folder.bytes("p.npy") == folder.bytes("free.npy"));
}

#[test]
fn what_cannot_fit_is_refused_by_name_with_a_budget_that_does() {
    let folder = with_graph();
    folder.run("cluster g.csr -o p.tsv");
    let bound = least(&folder, "g.csr");
    for (command, name, bound) in [
        ("cluster g.csr -o q.tsv", "clustering", 1 << 20),
        ("check g.csr p.tsv", "this partition", 1 << 20),
        ("communities g.csr p.tsv -o q.tsv", "this partition", 1 << 20),
        ("contract g.csr p.tsv -o q.tsv", "this partition", 1 << 20),
        ("extract g.csr p.tsv --community 0 -o q.tsv", "these communities", 1 << 20),
        ("cluster g.csr -o q.tsv --min-size 3", "--min-size", bound),
        ("cluster g.csr -o q.tsv --trials 2 --iterations 1", "--trials", bound),
        ("cluster g.csr -o q.tsv --fixed p.tsv", "--fixed", bound),
        ("cluster g.csr -o q.tsv --split-above 9999", "--split-above", bound),
        ("embed g.csr -o q.tsv --rounds 1", "Locale", bound),
        ("bisect g.csr -o q.tsv --unbalanced --restarts 1", "bisect", bound),
        ("check g.csr p.tsv --deep", "--deep", bound),
    ] {
        let error = folder.exits(1, &format!("{command} --threads 2 --max-memory {bound}")).1;
        assert_mentions(&error, &[name, "pass --max-memory"]);
        assert!(!folder.path("q.tsv").exists());
        let advised = error.split("pass --max-memory ").nth(1).unwrap().split(' ').next().unwrap();
        folder.run(&format!("{} --threads 2 --max-memory {advised}", command.replace("q.tsv", "r.tsv")));
    }
    assert_mentions(
        folder.exits(2, "convert g.csr -o h.csr --memory 2G --max-memory 1G").1,
        &["--memory", "--max-memory"],
    );
}

#[test]
fn a_spill_that_cannot_be_written_is_an_error_and_leaves_nothing() {
    let folder = with_graph();
    let bound = least(&folder, "g.csr");
    let (status, error) =
        folder.limited("-f 1000", &format!("cluster g.csr -o p.npy --threads 2 --temp-dir . --max-memory {bound}"));
    assert_eq!(status, Some(1), "{error}");
    assert_mentions(error, &["spilling", "--temp-dir", "too large"]);
    assert_eq!(folder.names(), ["g.csr", "small.csr"]);
}

#[test]
fn a_small_address_space_runs_a_small_graph_and_refuses_a_large_one() {
    let folder = with_graph();
    assert_eq!(folder.limited("-v 2000000", "-q cluster g.csr -o p.tsv --threads 2"), (Some(0), String::new()));
    for command in ["demo --nodes 20000000", "generate lfr --nodes 2000000000 -o q.csr"] {
        let (status, error) = folder.limited("-v 600000", &format!("{command} --threads 2"));
        assert_eq!(status, Some(1), "{error}");
        assert_mentions(error, &["memory", "bytes"]);
    }
    assert_eq!(folder.names(), ["g.csr", "p.tsv", "small.csr"]);
}

#[test]
fn a_run_under_cpm_that_fits_is_not_lost_when_its_modularity_is_scored() {
    let (folder, job) = (with_graph(), "cluster g.csr -o p.tsv --summary - --objective cpm --resolution 0.01");
    let bounded = folder.json(&format!("{job} --threads 2 --max-memory {}", least(&folder, "g.csr")));
    assert_eq!(bounded["modularity"], folder.json(job)["modularity"]);
}
