//! The `gigaleiden` program.

mod allocator;
mod args;
mod cli;
mod commands;
mod console;
mod memory;
mod results;

#[global_allocator]
static ALLOCATOR: allocator::Allocator = allocator::Allocator;

fn main() -> std::process::ExitCode {
    // A write beyond `ulimit -f` then fails with its cause, as one to a full disk does.
    #[cfg(unix)]
    // SAFETY: ignoring a signal runs no code.
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN)
    };
    cli::run(std::env::args_os(), allocator::keep_nothing).into()
}
