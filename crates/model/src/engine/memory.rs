//! Fits a run into the memory that the process may use, so that it never aborts for the lack of it.

use std::fs::read_to_string;
use std::path::Path;

use crate::Error;

/// A run that needs less than this is not worth asking the system about.
const NEGLIGIBLE: usize = 16 << 20;

/// The addresses that the allocator reserves for each thread.
const ARENA: usize = 64 << 20;

/// What a run may plan with, of what is free.
const SHARE: f64 = 0.8;

/// Where the system does not say what is free, threads are added up to this much.
const ASSUMED: usize = 4 << 30;

/// What each thread of a run needs.
#[derive(Clone, Copy)]
pub struct Need {
    /// What it cannot start without, and what it may come to use.
    pub least: usize,
    pub most: usize,
    pub stack: usize,
}

impl Need {
    pub fn plus(self, bytes: usize) -> Need {
        Need { least: self.least + bytes, most: self.most + bytes, ..self }
    }

    /// As many of the `wanted` threads as fit. An error if not even one does.
    pub fn threads(self, wanted: usize) -> Result<usize, Error> {
        if wanted <= 2 && self.most < NEGLIGIBLE {
            return Ok(wanted);
        }
        let (addresses, resident) = (free_addresses(), free_memory());
        let free = addresses.into_iter().chain(resident).min();
        if let Some(free) = free.filter(|&free| self.least + NEGLIGIBLE / 2 > free) {
            let [needed, free] = [self.least, free].map(|bytes| bytes.div_ceil(1 << 20));
            return Err(Error::coded(
                gcl_syntax::Code::E001,
                format!(
                    "this needs {needed} MiB of memory even on one thread, and only {free} MiB are \
                     free; ask for fewer outputs, shorten the largest index or allow more memory"
                ),
            ));
        }
        let others = |free: usize, each: usize| {
            ((free as f64 * SHARE) as usize).saturating_sub(self.most) / each.max(1)
        };
        let by_addresses = addresses.map(|free| others(free, self.most + self.stack + ARENA));
        let others =
            others(resident.unwrap_or(ASSUMED), self.most).min(by_addresses.unwrap_or(usize::MAX));
        Ok(wanted.min(others.saturating_add(1)))
    }
}

/// The number after `key` in a table of the system's, in bytes.
fn figure(path: impl AsRef<Path>, key: &str) -> Option<usize> {
    let text = read_to_string(path).ok()?;
    let mut words = text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace();
    let number: usize = words.next()?.parse().ok()?;
    Some(if words.next() == Some("kB") { number.saturating_mul(1024) } else { number })
}

/// What `ulimit -v` and `ulimit -d` leave.
fn free_addresses() -> Option<usize> {
    let left = |(limit, used): (&str, &str)| {
        Some(figure("/proc/self/limits", limit)?.saturating_sub(figure("/proc/self/status", used)?))
    };
    [("Max address space", "VmSize:"), ("Max data size", "VmData:")]
        .into_iter()
        .filter_map(left)
        .min()
}

/// What the machine has free, and what the process's control groups leave.
fn free_memory() -> Option<usize> {
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits = groups.lines().flat_map(|line| {
        let mut fields = line.splitn(3, ':').skip(1);
        let (root, file) = match fields.next() {
            Some("") => ("/sys/fs/cgroup", "memory.max"),
            Some("memory") => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
            _ => return Vec::new(),
        };
        let folders = Path::new(fields.next().unwrap_or("/")).ancestors();
        let limit = |folder: &Path| figure(format!("{root}{}/{file}", folder.display()), "");
        folders.filter_map(limit).collect()
    });
    let used = figure("/proc/self/status", "VmRSS:").unwrap_or(0);
    limits
        .map(|limit| limit.saturating_sub(used))
        .chain(figure("/proc/meminfo", "MemAvailable:"))
        .min()
}
