# For scripts that build for an architecture of Linux. `use_toolchain ARCH` puts a Rust for it first on the path, and
# sets two arrays: `cargo_flags` for each build, and `runner`, the command that starts a program for it.

use_toolchain() {
  local arch=$1 target=$1-unknown-linux-gnu
  cargo_flags=() runner=()
  [ "$arch" != "$(uname -m)" ] || return 0

  if ! command -v "qemu-$arch" >/dev/null || [ ! -d "/usr/$arch-linux-gnu/lib" ]; then
    echo "$0: this needs an emulator and a cross compiler for $arch; on Debian, for aarch64:" >&2
    echo "  apt-get install qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross" >&2
    return 1
  fi
  runner=("qemu-$arch" -L "/usr/$arch-linux-gnu")
  [ ! -d "$(rustc --print target-libdir --target "$target")" ] || return 0

  local rust=$PWD/target/$arch-rust
  if [ ! -x "$rust/bin/cargo" ]; then
    command -v micromamba >/dev/null || { echo "$0: run \`rustup target add $target\`, or install micromamba" >&2 && return 1; }
    micromamba create --quiet --yes --prefix "$rust" --channel conda-forge rust=1.94.0 "rust-std-$target=1.94.0"
  fi
  # Rust 1.94 has the three features of 1.95 that this crate and sysinfo use, though not yet as stable.
  export PATH=$rust/bin:$PATH RUSTC_BOOTSTRAP=1
  export RUSTFLAGS="${RUSTFLAGS:-} -Zcrate-attr=feature(cfg_select,cold_path,if_let_guard)"
  cargo_flags=(--ignore-rust-version)
}
