//! Names the build by its library's sources. A seed's labels may differ between two of them, whatever their version.

fn main() -> std::io::Result<()> {
    let mut sum = crc32fast::Hasher::new();
    for entry in walkdir::WalkDir::new("../src").sort_by_file_name() {
        let path = entry?.into_path();
        if path.extension().is_some_and(|ending| ending == "rs") {
            sum.update(&std::fs::read(path)?);
        }
    }
    println!("cargo::rerun-if-changed=../src");
    println!("cargo::rustc-env=GIGALEIDEN_SOURCES={:08x}", sum.finalize());
    Ok(())
}
