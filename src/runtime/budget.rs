//! The bound on the process's resident size, and what is left of it.

use crate::{Error, Result};
use std::path::PathBuf;
use std::sync::LazyLock;
use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

/// Without a given bound, a job of this size is not worth asking the system about.
const SMALL: usize = 32 << 20;
/// The resident size differs by less than this between two processes that have opened the same graph.
const NOISE: usize = 4 << 20;
/// No plan counts on this much of a given bound. It is for code that has not run yet, and the allocator's own pages.
const MARGIN: usize = 12 << 20;

/// What the user has said about memory.
#[derive(Clone, Debug, Default)]
pub(crate) struct Budget {
    /// Without it, the machine and the cgroup set the bound.
    pub max_memory: Option<usize>,
    pub temp_dir: Option<PathBuf>,
    /// Makes tests hold at most this many bytes of any graph's rows, whatever the bound.
    pub most_rows: Option<usize>,
}

/// What a job that starts now may add to the resident size.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Room {
    /// What it should keep to, and what it must. Without a given bound, the first leaves what others use alone.
    pub planned: usize,
    pub most: usize,
    /// The resident size at its start.
    pub used: usize,
    pub is_given: bool,
}

/// The process and the machine at one moment.
struct Usage {
    resident: u64,
    mapped: u64,
    /// The memory that can be had without swapping, and at all.
    available: u64,
    obtainable: u64,
}

impl Usage {
    /// Of a system that does not tell.
    const UNKNOWN: Self = Self { resident: 0, mapped: 0, available: u64::MAX, obtainable: u64::MAX };

    fn now() -> Option<Self> {
        let (mut system, id) = (System::new().ok()?, sysinfo::get_current_pid().ok()?);
        system.refresh_memory();
        let wanted = ProcessRefreshKind::nothing().with_memory().without_tasks();
        system.refresh_processes_specifics(ProcessesToUpdate::Some(&[id]), false, wanted);
        let process = system.process(id).filter(|_| system.total_memory() > 0)?;
        let (mut available, mut total) = (system.available_memory(), system.total_memory() + system.total_swap());
        if let Some(group) = process.cgroup_limits() {
            available = available.min(group.total_memory.saturating_sub(group.rss));
            total = total.min(group.total_memory + group.free_swap);
        }
        let (resident, mapped) = (process.memory(), process.virtual_memory());
        Some(Self { resident, mapped, available, obtainable: total.saturating_sub(resident) })
    }
}

/// What `ulimit -v` has set.
fn address_limit() -> u64 {
    #[cfg(target_os = "linux")]
    return rustix::process::getrlimit(rustix::process::Resource::As).current.unwrap_or(u64::MAX);
    #[cfg(not(target_os = "linux"))]
    u64::MAX
}

impl Budget {
    /// This budget, with that of `other` where it says nothing.
    pub fn or(&self, other: &Self) -> Self {
        Self {
            max_memory: self.max_memory.or(other.max_memory),
            temp_dir: self.temp_dir.clone().or_else(|| other.temp_dir.clone()),
            most_rows: self.most_rows.or(other.most_rows),
        }
    }

    pub fn validate(&self) -> Result<()> {
        match &self.temp_dir {
            Some(folder) if !folder.is_dir() => {
                Err(Error::at(folder.display(), "no such folder for --temp-dir; create it first"))
            }
            _ => Ok(()),
        }
    }

    pub fn temp_dir(&self) -> PathBuf {
        self.temp_dir.clone().unwrap_or_else(std::env::temp_dir)
    }

    /// The whole bound, for a choice that need not know what is in use. It is quicker than the [room](Self::room).
    pub fn bound(&self) -> usize {
        static MACHINE: LazyLock<usize> = LazyLock::new(|| {
            let Room { planned, used, .. } = Budget::default().room();
            planned.saturating_add(used)
        });
        match self.max_memory {
            // A program may set this limit at any time, and most of what it counts is never resident.
            _ if address_limit() != u64::MAX => self.room().planned,
            Some(bound) => bound,
            None => *MACHINE,
        }
    }

    pub fn room(&self) -> Room {
        let Usage { resident, mapped, available, obtainable } = Usage::now().unwrap_or(Usage::UNKNOWN);
        let [used, available, obtainable, address_space] =
            [resident, available, obtainable, address_limit().saturating_sub(mapped)]
                .map(|bytes| usize::try_from(bytes).unwrap_or(usize::MAX));
        // The rest is for the page cache, which serves the reads, and for the system.
        let (planned, most) = match self.max_memory {
            Some(bound) => (bound.saturating_sub(used + MARGIN), bound.saturating_sub(used)),
            None => (available.min(obtainable) / 8 * 7, obtainable),
        };
        let (planned, most) = (planned.min(address_space / 4 * 3), most.min(address_space));
        Room { planned, most, used, is_given: self.max_memory.is_some() }
    }

    pub fn has_room(&self, bytes: usize) -> bool {
        self.most_rows.is_none() && ((self.max_memory.is_none() && bytes <= SMALL) || bytes <= self.room().planned)
    }
}

impl Room {
    /// The least bound under which this process, or another in its state, can add that many `bytes`.
    pub fn bound_for(&self, bytes: usize) -> usize {
        (self.used + bytes + NOISE).next_multiple_of(1 << 20)
    }

    /// Refuses a `job` that needs more `bytes` than there are.
    pub fn require(&self, job: &str, bytes: usize) -> Result<()> {
        if bytes <= self.most { Ok(()) } else { Err(self.refusal(job, bytes)) }
    }

    pub fn refusal(&self, job: &str, bytes: usize) -> Error {
        let needed = self.bound_for(bytes);
        let mebibytes = needed >> 20;
        let remedy = match self.is_given {
            true => format!("which is above --max-memory; pass --max-memory {mebibytes}M or more"),
            false => {
                format!("and the system allows {} MiB; use a larger machine or limit", (self.used + self.most) >> 20)
            }
        };
        Error::Memory(format!("{job} needs {mebibytes} MiB of memory ({needed} bytes), {remedy}"))
    }
}
