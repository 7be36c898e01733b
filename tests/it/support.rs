use gigaleiden::io::{self, ReadOptions};
use gigaleiden::{Graph, Result};
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

/// Under an emulator, this is a script that starts the program in it.
pub const PROGRAM: &str = match option_env!("GIGALEIDEN_TEST_PROGRAM") {
    Some(script) => script,
    None => env!("CARGO_BIN_EXE_gigaleiden"),
};

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

/// A scratch folder in which the program runs.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<_> =
            self.0.path().read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The program with these arguments, which are split at blanks.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(PROGRAM);
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command
    }

    /// Standard output and standard error of a run that must end with `status`.
    pub fn exits(&self, status: i32, arguments: &str) -> (String, String) {
        let Output { status: found, stdout, stderr } = self.command(arguments).output().unwrap();
        let (stdout, stderr) = (String::from_utf8_lossy(&stdout).into_owned(), String::from_utf8(stderr).unwrap());
        assert_eq!(found.code(), Some(status), "gigaleiden {arguments}\n{stderr}");
        (stdout, stderr)
    }

    /// The status and standard error of a run under this `ulimit`.
    #[cfg(target_os = "linux")]
    pub fn limited(&self, limit: &str, arguments: &str) -> (Option<i32>, String) {
        let (script, mut shell) = (format!("ulimit {limit} && exec \"$0\" {arguments}"), Command::new("sh"));
        let output = shell.args(["-c", &script, PROGRAM]).current_dir(self.0.path()).output().unwrap();
        (output.status.code(), String::from_utf8(output.stderr).unwrap())
    }

    pub fn run(&self, arguments: &str) -> String {
        self.exits(0, arguments).0
    }

    pub fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.run(arguments)).unwrap()
    }
}

/// The graph in words: its edges as `a-b` or `a-b:2`, and its isolated nodes, in node order.
pub fn describe(graph: &Graph) -> String {
    let mut words = Vec::new();
    for node in 0..graph.nodes() as u32 {
        if graph.neighbours(node).len() == 0 {
            words.push(graph.node_id(node).to_string());
        }
        for (other, weight) in graph.neighbours(node).filter(|edge| edge.0 >= node) {
            let weight = if graph.is_weighted() { format!(":{weight}") } else { String::new() };
            words.push(format!("{}-{}{weight}", graph.node_id(node), graph.node_id(other)));
        }
    }
    words.join(" ")
}

pub fn read_as(name: &str, content: impl AsRef<[u8]>, options: &ReadOptions) -> Result<(Graph<'static>, io::Report)> {
    io::read(&[Folder::new().write(name, content)], options, &())
}

#[track_caller]
pub fn read_with(content: &str, options: ReadOptions) -> String {
    describe(&read_as("edges.txt", content, &options).unwrap().0)
}

pub fn read_file(path: impl AsRef<Path>) -> Result<String> {
    io::read(&[path], &ReadOptions::new(), &()).map(|read| describe(&read.0))
}

/// Some note on `content` has all the words.
#[track_caller]
pub fn assert_noted(content: &str, words: &[&str]) {
    let notes = read_as("e", content, &ReadOptions::new()).unwrap().1.notes;
    assert!(notes.iter().any(|note| words.iter().all(|word| note.contains(word))), "expected {words:?} in: {notes:?}");
}

#[track_caller]
pub fn assert_reads(name: &str, content: impl AsRef<[u8]>, expected: &str) {
    let shown = String::from_utf8_lossy(content.as_ref()).into_owned();
    match read_as(name, content, &ReadOptions::new()) {
        Ok((graph, _)) => assert_eq!(describe(&graph), expected, "{shown:?}"),
        Err(error) => panic!("{shown:?}: {error}"),
    }
}

#[track_caller]
pub fn assert_mentions(text: impl ToString, words: &[&str]) {
    let text = text.to_string();
    assert!(words.iter().all(|word| text.contains(word)), "expected {words:?} in: {text}");
}

#[track_caller]
pub fn assert_refused(name: &str, content: impl AsRef<[u8]>, words: &[&str]) {
    match read_as(name, content, &ReadOptions::new()) {
        Ok((graph, _)) => panic!("expected an error with {words:?}, read {:.200}", describe(&graph)),
        Err(error) => assert_mentions(error, words),
    }
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not within {tolerance} of {expected}");
}

/// Fig. C.1 of the Leiden paper, where greedy moves cannot reach the best partition.
pub fn greedy_trap() -> Graph<'static> {
    let heavy = [(0, 1), (2, 3), (3, 4), (4, 2), (5, 6), (6, 7), (7, 5)].map(|(a, b)| (a, b, 3.0));
    Graph::from_weighted_edges(8, heavy.into_iter().chain((2..8).map(|node| (node / 5, node, 1.5)))).unwrap()
}
