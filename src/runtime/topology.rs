//! The machine's memory nodes. On a machine with one, or a system that does not tell, nothing here has an effect.

use std::ops::Range;
use std::path::Path;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The cores that this process may use.
pub(crate) fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// A memory node, and those of its cores that this process may use.
#[derive(Debug, PartialEq)]
struct MemoryNode {
    number: usize,
    cores: Vec<usize>,
}

/// It has no node, or at least two.
#[derive(Debug, Default)]
pub(super) struct Topology {
    nodes: Vec<MemoryNode>,
    /// The teams that work on several nodes now.
    wide_teams: AtomicUsize,
}

/// The workers of one team on each node.
pub(super) struct Seating<'a> {
    topology: &'a Topology,
    seats: Vec<(&'a MemoryNode, Range<usize>)>,
}

impl Topology {
    /// As it was at the first call.
    pub fn of_machine() -> &'static Self {
        static MACHINE: LazyLock<Topology> =
            LazyLock::new(|| Topology::read(Path::new("/sys/devices/system/node"), &system::allowed_cores()));
        &MACHINE
    }

    /// From a `folder` in which Linux lists the cores of each node.
    pub fn read(folder: &Path, allowed: &[usize]) -> Self {
        let node = |entry: std::fs::DirEntry| {
            let number = entry.file_name().to_str()?.strip_prefix("node")?.parse().ok()?;
            let mut cores = parse_list(&std::fs::read_to_string(entry.path().join("cpulist")).ok()?)?;
            cores.retain(|core| allowed.contains(core));
            (!cores.is_empty()).then_some(MemoryNode { number, cores })
        };
        let mut nodes: Vec<_> = folder.read_dir().into_iter().flatten().flatten().filter_map(node).collect();
        nodes.sort_by_key(|node| node.number);
        Self { nodes: if nodes.len() > 1 { nodes } else { Vec::new() }, wide_teams: AtomicUsize::new(0) }
    }

    /// Deals a team out to the nodes, in proportion to their cores. A team that one node can hold gets no seats, as
    /// the system places it better: it sees what else is running.
    pub fn seat(&self, workers: usize) -> Seating<'_> {
        let (all, mut passed) = (self.nodes.iter().map(|node| node.cores.len()).sum::<usize>(), 0);
        let is_wide = self.nodes.iter().all(|node| workers > node.cores.len());
        let seats = self.nodes.iter().filter(|_| is_wide).map(|node| {
            let first = (workers * passed).div_ceil(all);
            passed += node.cores.len();
            (node, first..(workers * passed).div_ceil(all))
        });
        let seats: Vec<_> = seats.filter(|(_, workers)| !workers.is_empty()).collect();
        self.wide_teams.fetch_add(usize::from(!seats.is_empty()), Relaxed);
        Seating { topology: self, seats }
    }

    /// The nodes over which new memory is spread: all of them while a team is seated, as all workers read all tables.
    fn spread_over(&self) -> Vec<usize> {
        self.nodes.iter().filter(|_| self.wide_teams.load(Relaxed) > 0).map(|node| node.number).collect()
    }

    /// Says where the pages at these `addresses` go when they are first touched.
    pub fn place(&self, addresses: Range<usize>) {
        let nodes = self.spread_over();
        if !nodes.is_empty() {
            system::interleave(addresses, nodes.into_iter());
        }
    }
}

impl Seating<'_> {
    /// The workers of each node.
    pub fn groups(&self) -> Vec<Range<usize>> {
        self.seats.iter().map(|(_, workers)| workers.clone()).collect()
    }

    /// Keeps the calling thread on the node of this `worker`.
    pub fn hold_thread(&self, worker: usize) {
        if let Some((node, _)) = self.seats.iter().find(|(_, workers)| workers.contains(&worker)) {
            system::confine(&node.cores);
        }
    }
}

impl Drop for Seating<'_> {
    fn drop(&mut self) {
        self.topology.wide_teams.fetch_sub(usize::from(!self.seats.is_empty()), Relaxed);
    }
}

/// Of the form `0-3,8,10-11`.
fn parse_list(text: &str) -> Option<Vec<usize>> {
    let mut cores = Vec::new();
    for part in text.trim().split_terminator(',') {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        cores.extend(first.parse::<usize>().ok()?..=last.parse().ok()?);
    }
    Some(cores)
}

/// Placement is only a hint, so a call that the system refuses is passed over.
#[cfg(target_os = "linux")]
mod system {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};
    use std::ffi::{c_int, c_ulong};
    use std::ops::Range;

    pub fn allowed_cores() -> Vec<usize> {
        let allowed = sched_getaffinity(None).unwrap_or_default();
        (0..CpuSet::MAX_CPU).filter(|&core| allowed.is_set(core)).collect()
    }

    pub fn confine(cores: &[usize]) {
        let mut set = CpuSet::new();
        cores.iter().for_each(|&core| set.set(core));
        let _ = sched_setaffinity(None, &set);
    }

    /// A policy that the user has set, as with `numactl`, stands. Returns whether the system took this one.
    pub fn interleave(addresses: Range<usize>, nodes: impl Iterator<Item = usize>) -> bool {
        const BITS: usize = c_ulong::BITS as usize;
        let (mut mask, mut policy) = ([0 as c_ulong; 1024 / BITS], libc::MPOL_DEFAULT);
        nodes.filter(|&node| node < 1024).for_each(|node| mask[node / BITS] |= 1 << (node % BITS));
        let (mode, none) = (libc::MPOL_INTERLEAVE as c_ulong, 0usize);
        // SAFETY: the first call writes one integer. The second reads the mask, and changes the content of no page.
        unsafe {
            libc::syscall(libc::SYS_get_mempolicy, &raw mut policy as *mut c_int, none, none, none, none);
            policy == libc::MPOL_DEFAULT
                && libc::syscall(libc::SYS_mbind, addresses.start, addresses.len(), mode, &mask, 1024usize, none) == 0
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub fn allowed_cores() -> Vec<usize> {
        Vec::new()
    }

    pub fn confine(_: &[usize]) {}

    pub fn interleave(_: std::ops::Range<usize>, _: impl Iterator<Item = usize>) {}
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    /// A machine whose nodes have these `lists` of cores.
    pub fn described(lists: &[&str], allowed: Range<usize>) -> Topology {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("online"), "0-1\n").unwrap();
        for (number, list) in lists.iter().enumerate() {
            let node = folder.path().join(format!("node{number}"));
            std::fs::create_dir(&node).unwrap();
            std::fs::write(node.join("cpulist"), format!("{list}\n")).unwrap();
        }
        Topology::read(folder.path(), &allowed.collect::<Vec<_>>())
    }

    fn seats(topology: &Topology, workers: usize) -> Vec<(usize, Range<usize>)> {
        topology.seat(workers).seats.iter().map(|(node, workers)| (node.number, workers.clone())).collect()
    }

    #[test]
    fn workers_follow_the_cores_that_each_node_allows() {
        let lists = ["0-15,32-47", "", "16-31,48,49-63"];
        assert_eq!(seats(&described(&lists, 0..64), 64), [(0, 0..32), (2, 32..64)]);
        assert_eq!(seats(&described(&lists, 0..64), 33), [(0, 0..17), (2, 17..33)]);
        assert_eq!(seats(&described(&lists, 4..20), 16), [(0, 0..12), (2, 12..16)]);
        assert_eq!(described(&lists, 14..18).nodes[1], MemoryNode { number: 2, cores: vec![16, 17] });
    }

    #[test]
    fn memory_is_spread_while_a_team_spans_nodes() {
        let topology = described(&["0-3", "", "4-7"], 0..8);
        let _narrow = topology.seat(4);
        assert!(topology.spread_over().is_empty());
        let wide = topology.seat(5);
        assert_eq!(topology.spread_over(), [0, 2]);
        drop(wide);
        assert!(topology.spread_over().is_empty());
    }

    #[test]
    fn one_node_is_left_to_the_system() {
        assert!(described(&["0-63"], 0..64).nodes.is_empty());
        assert!(described(&["0-31", "32-63"], 32..64).nodes.is_empty());
        assert!(described(&["0-31", "many"], 0..64).nodes.is_empty());
        assert!(Topology::read(Path::new("no such folder"), &[0, 1]).nodes.is_empty());
        assert_eq!(seats(&described(&["0-31", "32-63"], 0..64), 32), []);
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn the_system_holds_a_thread_and_interleaves_pages() {
        let cores = vec![system::allowed_cores()[0]];
        let node = MemoryNode { number: 0, cores: cores.clone() };
        let seating = Seating { topology: &Topology::default(), seats: vec![(&node, 2..5)] };
        let held =
            std::thread::scope(|scope| scope.spawn(|| (seating.hold_thread(3), system::allowed_cores()).1).join());
        assert_eq!(held.unwrap(), cores);

        let map = memmap2::MmapMut::map_anon(1 << 20).unwrap();
        let start = map.as_ptr().addr();
        // Containers often forbid the call.
        if system::interleave(start..start + map.len(), 0..1) {
            let policies = std::fs::read_to_string("/proc/self/numa_maps").unwrap();
            assert!(policies.contains(&format!("{start:x} interleave:0")), "{policies}");
        }
    }
}
