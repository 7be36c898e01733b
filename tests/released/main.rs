//! Runs the programs that were written against each release. See `README.md`.
#![cfg(all(feature = "cli", feature = "compression", feature = "parquet"))]

#[path = "ff3a978/library.rs"]
mod ff3a978;

#[test]
#[cfg(target_os = "linux")]
fn shell_scripts() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released");
    let scripts = folder.read_dir().unwrap().map(|entry| entry.unwrap().path().join("program.sh"));
    let scripts: Vec<_> = scripts.filter(|script| script.exists()).collect();
    assert!(!scripts.is_empty());
    for script in scripts {
        let status = std::process::Command::new("bash")
            .arg(&script)
            .arg(option_env!("GIGALEIDEN_TEST_PROGRAM").unwrap_or(env!("CARGO_BIN_EXE_gigaleiden")))
            .status();
        assert!(status.unwrap().success(), "{}", script.display());
    }
}
