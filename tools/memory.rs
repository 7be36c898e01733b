//! The process's resident size, mapped pages included, and `--max-memory`.

use crate::console::signals;
use gigaleiden::{Error, Result};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::Duration;

/// 0 if there is none.
static BOUND: AtomicUsize = AtomicUsize::new(0);
static ECONOMISE: OnceLock<fn()> = OnceLock::new();
const WATCH: Duration = Duration::from_millis(5);
/// What a command may take to open its input and find out that the bound is too low, so that it can name a better one.
const GRACE: u64 = 24 << 20;

fn status_bytes(field: &str) -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix(field))?.split_whitespace().next()?;
    kibibytes.parse::<u64>().ok().map(|kibibytes| kibibytes << 10)
}

/// `None` where the system does not tell.
pub fn peak_bytes() -> Option<u64> {
    status_bytes("VmHWM:")
}

/// The same for the present size.
pub fn resident_bytes() -> Option<u64> {
    status_bytes("VmRSS:")
}

/// Starts the peak afresh from the present size, where the system allows that.
pub fn reset_peak() {
    let _ = std::fs::write("/proc/self/clear_refs", "5");
}

/// The value of `--max-memory`.
pub fn bound() -> Option<usize> {
    Some(BOUND.load(Relaxed)).filter(|&bound| bound > 0)
}

/// Calls a function that makes the allocator keep nothing, now and in [`give_back`].
pub fn economise_with(economise: fn()) {
    ECONOMISE.get_or_init(|| economise)();
}

/// Between two jobs under a bound. The second would otherwise be charged for what the first has freed.
pub fn give_back() {
    if let Some(economise) = ECONOMISE.get() {
        rayon::broadcast(|_| economise());
        economise();
    }
}

/// Does the last `job` of a long run, which must not be lost for want of the scratch memory of many threads.
pub fn finish<T: Send>(job: impl Fn() -> Result<T> + Sync) -> Result<T> {
    give_back();
    match job() {
        Err(refusal @ Error::Memory(_)) => {
            rayon::ThreadPoolBuilder::new().num_threads(1).build().map_or(Err(refusal), |pool| pool.install(&job))
        }
        result => result,
    }
}

/// Sets the [`bound`]. The library plans for all that grows with the edges, but not for tables of ids, whose size only
/// shows as they are read. So until the result is dropped, a thread ends the process if it passes the bound.
pub fn keep_to(bound: Option<usize>) -> Option<Sender<()>> {
    BOUND.store(bound.unwrap_or(0), Relaxed);
    let (most, (sender, receiver)) = ((bound? as u64).max(peak_bytes()? + GRACE), channel());
    std::thread::spawn(move || {
        while receiver.recv_timeout(WATCH) == Err(RecvTimeoutError::Timeout) {
            if let Some(peak) = peak_bytes().filter(|&peak| peak > most) {
                let message = format!(
                    "this job needs more than {peak} bytes of memory, which is above --max-memory; raise it. \
                     For a .csr file, `gigaleiden info` tells the least that clustering needs"
                );
                signals::end(1, message);
            }
        }
    });
    Some(sender)
}
