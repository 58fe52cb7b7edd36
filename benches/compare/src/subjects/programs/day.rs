// A day in intervals, before each of which the host sets the sun and `RO2`.
const INTERVALS: usize = 72;

/// Cell 0 is the reference case. The others are up to 29 K colder, have up to 4 times the isoprene and 7 times the
/// NO2, and have their noon up to two hours earlier.
fn cell(number: usize) -> (Subject, SubjectState) {
    let model = Subject { TEMP: 298.0 - (number * 7 % 30) as f64, ..Subject::default() };
    let mut state = model.initial_state();
    state.C5H8 *= 1.0 + 0.3 * (number * 5 % 11) as f64;
    state.NO2 *= 1.0 + 0.5 * (number * 3 % 13) as f64;
    (model, state)
}

fn prepare(
    model: &mut Subject,
    state: &SubjectState,
    number: usize,
    interval: usize,
) -> std::ops::Range<f64> {
    let day = (interval as f64 / INTERVALS as f64 + 0.012 * (number % 8) as f64).fract();
    model.zenith = (std::f64::consts::PI * (2.0 * day - 1.0)).abs().min(89.5_f64.to_radians());
    model.RO2 = peroxy_radicals(state);
    let length = END / INTERVALS as f64;
    interval as f64 * length..(interval + 1) as f64 * length
}

fn judged(state: &SubjectState) -> [f64; 6] {
    [state.O3, state.NO2, state.OH, state.HCHO, state.PAN, state.NO3]
}
