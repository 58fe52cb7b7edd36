//! The cost of builds and runs in other processes.

/// The CPU seconds of all child processes that have ended.
pub fn children_seconds() -> f64 {
    // SAFETY: `rusage` is plain numbers, and a valid place for the result.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_CHILDREN, &mut usage);
        usage
    };
    [usage.ru_utime, usage.ru_stime]
        .iter()
        .map(|time| time.tv_sec as f64 + 1e-6 * time.tv_usec as f64)
        .sum()
}
