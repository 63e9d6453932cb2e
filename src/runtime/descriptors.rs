//! The limit on file descriptors.

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

/// The number of file descriptors reserved for the store and for calls to other services.
const RESERVED_DESCRIPTORS: u64 = 64;

/// Returns how many client connections the process has file descriptors for. It first raises the soft
/// limit, which is often 1,024, to the hard limit.
pub fn descriptors_for_clients() -> usize {
    let maximum = getrlimit(Resource::Nofile).maximum;
    let _ = setrlimit(
        Resource::Nofile,
        Rlimit {
            current: maximum,
            maximum,
        },
    );
    let limit = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
    limit
        .saturating_sub(RESERVED_DESCRIPTORS.min(limit / 2))
        .try_into()
        .unwrap_or(usize::MAX)
}
