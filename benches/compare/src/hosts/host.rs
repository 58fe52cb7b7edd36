// Advances unlike cells through some intervals, and prints the least time of a few runs and the mean of the ozone.
fn main() {
    use stiff::prelude::*;
    let cells: usize = std::env::args().nth(1).unwrap().parse().unwrap();
    let models = Vec::from_iter((0..cells).map(|cell| Subject { TEMP: 298.0 - (cell * 7 % 30) as f64, ..Subject::default() }));
    let (solver, mut least, mut ozone) = (Solver::new().rtol(1e-3).atol(ATOL), f64::INFINITY, 0.0);
    for _ in 0..3 {
        let (mut states, mut step_sizes) = (vec![Subject::default().initial_state(); cells], vec![0.0; cells]);
        let clock = std::time::Instant::now();
        for interval in 0..3 {
            let t = 36_000.0 + 600.0 * f64::from(interval);
            solver.advance_batch(&models, &mut states, &mut step_sizes, t..t + 600.0).unwrap();
        }
        least = least.min(clock.elapsed().as_secs_f64());
        ozone = states.iter().map(|state| state.O3).sum::<f64>() / cells as f64;
    }
    println!("{least} {ozone}");
}
