//! How many more bytes the system would grant. Only Linux is asked; elsewhere nothing is known.

use std::fs::read_to_string;
use std::path::{Path, PathBuf};

/// The names that one version of cgroups gives to its limit, its use, and the cache within that.
struct Controller {
    mount: &'static str,
    limit: &'static str,
    usage: &'static str,
    caches: [&'static str; 2],
}

const UNIFIED: Controller = Controller {
    mount: "",
    limit: "memory.max",
    usage: "memory.current",
    caches: ["active_file", "inactive_file"],
};
const LEGACY: Controller = Controller {
    mount: "memory",
    limit: "memory.limit_in_bytes",
    usage: "memory.usage_in_bytes",
    caches: ["total_active_file", "total_inactive_file"],
};

/// The number after a name, in a file with one name on each line.
fn field(text: &str, name: &str) -> Option<usize> {
    let mut words =
        text.lines().map(str::split_whitespace).find(|words| words.clone().next() == Some(name))?;
    words.nth(1)?.parse().ok()
}

/// Under `ulimit -v` or `ulimit -d`.
#[cfg(target_os = "linux")]
pub(crate) fn address_space() -> Option<usize> {
    use rustix::process::{Resource, getrlimit};
    let room = |(resource, column)| {
        let limit = usize::try_from(getrlimit(resource).current?).ok()?;
        let pages: usize = read_to_string("/proc/self/statm").ok()?.split(' ').nth(column)?.parse().ok()?;
        Some(limit.saturating_sub(pages * rustix::param::page_size()))
    };
    [(Resource::As, 0), (Resource::Data, 5)].into_iter().filter_map(room).min()
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn address_space() -> Option<usize> {
    None
}

/// On the machine, and in each cgroup around this process.
pub(super) fn physical() -> Option<usize> {
    let machine = read_to_string("/proc/meminfo").ok()?;
    let free = field(&machine, "MemAvailable:").map(|free| free + field(&machine, "SwapFree:").unwrap_or(0));
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    free.map(|kibibytes| kibibytes * 1024)
        .into_iter()
        .chain(in_cgroups(Path::new("/sys/fs/cgroup"), &groups))
        .min()
}

/// A container may see only its own group, at the root, so folders that are missing are passed over.
fn in_cgroups(root: &Path, memberships: &str) -> Option<usize> {
    let room = |line: &str| {
        let (names, group) = line.split_once(':')?.1.split_once(':')?;
        let controller = match names {
            "" => UNIFIED,
            _ if names.split(',').any(|name| name == "memory") => LEGACY,
            _ => return None,
        };
        let folders = Path::new(group.trim_start_matches('/')).ancestors();
        folders.filter_map(|folder| controller.room_in(root.join(controller.mount).join(folder))).min()
    };
    memberships.lines().filter_map(room).min()
}

impl Controller {
    fn room_in(&self, folder: PathBuf) -> Option<usize> {
        let number = |name| read_to_string(folder.join(name)).ok()?.trim().parse::<usize>().ok();
        let (limit, usage) = (number(self.limit)?, number(self.usage)?);
        // The kernel drops cached files before it ends a process.
        let statistics = read_to_string(folder.join("memory.stat")).unwrap_or_default();
        let cached: usize = self.caches.iter().filter_map(|name| field(&statistics, name)).sum();
        Some(limit.saturating_sub(usage.saturating_sub(cached)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_enclosing_cgroup_counts_and_its_cache_does_not() -> std::io::Result<()> {
        let root = std::env::temp_dir().join(format!("secateur-cgroups-{}", std::process::id()));
        for (path, text) in [
            ("pod/memory.max", "1000\n"),
            ("pod/memory.current", "900\n"),
            ("pod/memory.stat", "anon 600\nactive_file 100\ninactive_file 200\n"),
            ("pod/job/memory.max", "max\n"),
            ("pod/job/memory.current", "50\n"),
            ("memory/memory.limit_in_bytes", "700\n"),
            ("memory/memory.usage_in_bytes", "650\n"),
            ("memory/memory.stat", "inactive_file 1\ntotal_inactive_file 20\n"),
        ] {
            std::fs::create_dir_all(root.join(path).parent().expect("each file has a folder"))?;
            std::fs::write(root.join(path), text)?;
        }
        let rooms =
            ["0::/pod/job\n", "5:cpu:/\n4:memory:/docker/1f\n", "0::/\n"].map(|own| in_cgroups(&root, own));
        std::fs::remove_dir_all(root)?;
        assert_eq!(rooms, [Some(400), Some(70), None]);
        Ok(())
    }
}
