//! The program as a batch job: its log, signals, and what shares the machine with it.
#![cfg(target_os = "linux")]

use crate::support::*;
use gigaleiden::{Iterations, Monitor, Objective, Options, Progress, cluster_with};
use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};
use std::sync::Mutex;
use std::time::Duration;

const ENDLESS: &str = "cluster g.csr --iterations 1000000000 --checkpoint state -o p.tsv";

fn signal(child: &Child, name: &str) {
    assert!(Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status().unwrap().success());
}

fn wait_until(child: &mut Child, is_ready: impl Fn() -> bool) {
    while !is_ready() {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(5));
    }
}

fn with_graph() -> Folder {
    let folder = Folder::new();
    folder.run("generate planted --nodes 5000 -o g.csr");
    folder
}

#[test]
fn a_long_run_logs_each_iteration_and_sigterm_writes_the_best_so_far() {
    let folder = with_graph();
    let mut child = folder.command(ENDLESS).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    for (iteration, line) in (1..=3).zip(lines.by_ref().skip(1)) {
        assert!(line.starts_with("[0:0"), "{line}");
        assert_mentions(line, &[&format!("] iteration {iteration}: finished; quality 0.5"), "; memory "]);
    }
    // The second run finds the checkpoint in use.
    assert_mentions(folder.exits(1, ENDLESS).1, &["state", "another run"]);
    signal(&child, "TERM");
    assert_mentions(lines.collect::<String>(), &["best partition so far"]);
    assert_eq!(child.wait().unwrap().code(), Some(143));
    assert_eq!(folder.json("check g.csr p.tsv --json")["disconnected"], 0);
}

#[test]
fn a_monitor_hears_the_quality_of_each_iteration_and_about_that_before() {
    /// The iteration, its quality, and the last estimate before.
    type Heard = (usize, f64, f64);
    #[derive(Default)]
    struct Notes(Mutex<(f64, Vec<Heard>)>);
    impl Monitor for Notes {
        fn progress(&self, progress: &Progress) {
            self.0.lock().unwrap().0 = progress.quality.unwrap();
        }
        fn iterated(&self, iteration: usize, quality: f64) {
            let (latest, heard) = &mut *self.0.lock().unwrap();
            heard.push((iteration, quality, *latest));
        }
    }
    let edges = [(0, 1, 1.0), (1, 2, 2.0), (2, 0, 1.0), (2, 3, 0.5), (3, 4, 1.0), (4, 4, 3.0)];
    let graph = gigaleiden::Graph::from_weighted_edges(5, edges).unwrap();
    for objective in [Objective::default(), Objective::Cpm(0.6)] {
        let (notes, options) = (Notes::default(), Options::new().objective(objective).iterations(Iterations::Count(2)));
        let quality = cluster_with(&graph, &options, &notes).unwrap().quality();
        let heard = notes.0.into_inner().unwrap().1;
        assert!(heard.iter().map(|each| (each.0, each.1)).eq([(0, quality), (1, quality)]));
        heard.iter().for_each(|each| assert_near(each.2, quality, 1e-9));
    }
}

#[test]
fn a_graph_file_that_is_cut_short_while_in_use_is_named() {
    let folder = with_graph();
    let mut child = folder.command(&format!("{ENDLESS} --quiet")).stderr(Stdio::piped()).spawn().unwrap();
    wait_until(&mut child, || folder.path("state/checkpoint").exists());
    std::fs::File::options().write(true).open(folder.path("g.csr")).unwrap().set_len(0).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_mentions(String::from_utf8_lossy(&output.stderr), &["g.csr: the file was cut short while in use"]);
}

/// A library that makes every file system one without nameless files, and every write of a block slow.
const LIKE_NFS: &str = r#"
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>
static int at(int folder, const char *path, int flags) {
    if ((flags & O_TMPFILE) == O_TMPFILE) { errno = EOPNOTSUPP; return -1; }
    return syscall(SYS_openat, folder, path, flags, 0644);
}
int openat(int folder, const char *path, int flags, ...) { return at(folder, path, flags); }
int openat64(int folder, const char *path, int flags, ...) { return at(folder, path, flags); }
int open64(const char *path, int flags, ...) { return at(AT_FDCWD, path, flags); }
ssize_t write(int file, const void *bytes, size_t count) {
    while (count > 4096) pause();
    return syscall(SYS_write, file, bytes, count);
}
"#;

#[test]
fn a_signal_during_a_stalled_write_leaves_no_temporary_file_where_those_have_names() {
    let (folder, tools) = (with_graph(), Folder::new());
    let (source, library) = (tools.write("nfs.c", LIKE_NFS), tools.path("nfs.so"));
    let cc = std::env::var(format!("CC_{}_unknown_linux_gnu", std::env::consts::ARCH)).unwrap_or("cc".into());
    assert!(Command::new(cc).args(["-shared", "-fPIC", "-o"]).args([&library, &source]).status().unwrap().success());
    folder.write("out.tsv", "old");
    for (name, status) in [("INT", 130), ("TERM", 143)] {
        let mut command = folder.command("convert g.csr -o out.tsv");
        let mut child = command.env("LD_PRELOAD", &library).stderr(Stdio::null()).spawn().unwrap();
        // The check of the output makes such a file too, for a moment.
        let is_stalled = || {
            let names = folder.names();
            std::thread::sleep(Duration::from_millis(200));
            names.len() > 2 && names == folder.names()
        };
        wait_until(&mut child, is_stalled);
        signal(&child, name);
        assert_eq!(child.wait().unwrap().code(), Some(status));
        assert_eq!((folder.names(), folder.text("out.tsv")), (vec!["g.csr".into(), "out.tsv".into()], "old".into()));
    }
}

#[test]
fn far_more_threads_than_cores_are_not_started() {
    let folder = with_graph();
    let mut child = folder.command(&format!("{ENDLESS} --quiet --threads 4096")).spawn().unwrap();
    wait_until(&mut child, || folder.path("state/checkpoint").exists());
    let threads = std::fs::read_dir(format!("/proc/{}/task", child.id())).unwrap().count();
    child.kill().and_then(|()| child.wait()).unwrap();
    // Two pools and the engine's team.
    assert!(threads <= 3 * 4 * std::thread::available_parallelism().unwrap().get() + 2, "{threads}");
}

#[test]
fn completions_and_the_man_page_know_every_command() {
    let folder = Folder::new();
    for shell in ["bash", "zsh", "fish"] {
        assert_mentions(folder.run(&format!("completions {shell}")), &["extract", "max-memory", "planted"]);
    }
    let script = folder.write("complete.bash", folder.run("completions bash"));
    let line = format!(
        "source {}; COMP_WORDS=(gigaleiden extract --com); COMP_CWORD=2; _gigaleiden gigaleiden --com extract; echo ${{COMPREPLY[@]}}",
        script.display()
    );
    let (mut shell, mut offered) =
        (Command::new("bash").args(["-c", &line]).stdout(Stdio::piped()).spawn().unwrap(), String::new());
    shell.stdout.take().unwrap().read_to_string(&mut offered).and_then(|_| shell.wait()).unwrap();
    assert_eq!(offered.trim(), "--community --comments");
    let page = folder.run("man");
    assert_mentions(
        &page,
        &[".TH gigaleiden 1", ".SH \"GIGALEIDEN CONTRACT\"", "GIGALEIDEN GENERATE LFR", r"\-\-names", "143"],
    );
}
