//! Timing shared by the benchmarks of `stiff` against itself.

use std::time::Instant;

/// The least wall time in seconds of each task, over interleaved rounds.
pub fn least_times<const N: usize>(rounds: usize, mut tasks: [&mut dyn FnMut(); N]) -> [f64; N] {
    let mut least = [f64::INFINITY; N];
    for _ in 0..rounds {
        for (task, least) in tasks.iter_mut().zip(&mut least) {
            let clock = Instant::now();
            task();
            *least = least.min(clock.elapsed().as_secs_f64());
        }
    }
    least
}
