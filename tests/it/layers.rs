//! The folders of the library import only downwards.

use std::path::Path;

/// From the bottom up, with the names that the crate's root exports from each.
const LAYERS: [(&str, &[&str]); 22] = [
    ("error", &["Error", "Result"]),
    ("monitor", &["Monitor", "Phase", "Progress"]),
    ("runtime", &["useful_threads"]),
    ("simd", &[]),
    ("store", &[]),
    ("graph", &["Graph", "GraphKind", "MAX_NODES", "NodeId", "Summary", "Weights"]),
    ("rows", &[]),
    ("kernel", &[]),
    ("model", &["Objective"]),
    ("plan", &[]),
    ("options", &["Algorithm", "Iterations", "Options"]),
    ("score", &[]),
    ("partition", &["Partition", "Stopped", "Timings"]),
    ("leiden", &["Memory", "ProjectedStep", "Projection", "memory", "project"]),
    ("embedding", &["Embedding", "embed"]),
    ("io", &[]),
    ("generate", &[]),
    ("search", &["Hierarchy", "SweepStep", "cluster", "cluster_into", "cluster_with", "split_above", "sweep"]),
    ("tracker", &["Batch", "UpdateCounts", "Move", "StateFolder", "Tracker", "Update"]),
    ("analysis", &[]),
    ("bisect", &["BisectOptions", "Bisection", "bisect"]),
    ("lib", &[]),
];

fn layer(name: &str) -> usize {
    let found = LAYERS.iter().position(|(folder, exports)| *folder == name || exports.contains(&name));
    found.unwrap_or_else(|| panic!("{name} is in no layer"))
}

/// The code under `path`, without comments and tests.
fn code(path: &Path) -> String {
    if path.file_stem().unwrap() == "tests" {
        String::new()
    } else if path.is_dir() {
        path.read_dir().unwrap().map(|entry| code(&entry.unwrap().path())).collect()
    } else {
        let text = std::fs::read_to_string(path).unwrap();
        let lines = text.lines().take_while(|line| *line != "mod tests {");
        lines.filter(|line| !line.trim_start().starts_with("//")).collect()
    }
}

#[test]
fn folders_import_only_downwards() {
    let first_word =
        |text: &str| text.trim().chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect::<String>();
    let mut imports = 0;
    for entry in Path::new(env!("CARGO_MANIFEST_DIR")).join("src").read_dir().unwrap() {
        let path = entry.unwrap().path();
        let folder = path.file_stem().unwrap().to_str().unwrap();
        for rest in code(&path).split("crate::").skip(1) {
            let paths =
                rest.strip_prefix('{').map_or(vec![rest], |list| list.split('}').next().unwrap().split(',').collect());
            for name in paths.into_iter().map(first_word).filter(|name| !name.is_empty()) {
                assert!(layer(&name) <= layer(folder), "{folder} imports {name}");
                imports += 1;
            }
        }
    }
    assert!(imports > 300);
}
