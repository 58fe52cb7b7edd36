// The loss is the sum of ½ (u / size)² over all variables and `TIMES` even times, where a size is the variable's
// largest, down to `FLOOR` times the largest at the start. The gradient is in the logarithms of all parameters.
fn offers() -> Vec<protocol::Offer> {
    use stiff::{Equations, Wrt};
    let model = Subject::default();
    let start = model.initial_state();
    let largest = start.as_slice().iter().fold(0.0, |all: f64, one| all.max(one.abs()));
    let solver = move |rtol: f64| Solver::new().rtol(rtol).atol(rtol * FLOOR * largest);
    let times: &[f64] = Vec::from_iter((1..=TIMES).map(|k| END * k as f64 / TIMES as f64)).leak();
    let states = solver(1e-8).solve_at(&model, start, 0.0..END, times).unwrap();
    let size = |i: usize| states.iter().fold(FLOOR * largest, |all, one| all.max(one.as_slice()[i].abs()));
    let sizes = Vec::from_iter((0..start.as_slice().len()).map(size));
    let names = Subject::PARAMETERS.iter().map(|own| Wrt::ParameterAndStart(own.field.name));
    let wrt: &[Wrt] = Vec::from_iter(names).leak();
    let mut values = vec![0.0; wrt.len()];
    model.read_parameters(&mut values);
    let model: &Subject = std::hint::black_box(Box::leak(Box::new(model)));
    fn kept<T>(outcome: Result<T, impl ToString>) -> Result<(), String> {
        outcome.map(|own| drop(std::hint::black_box(own))).map_err(|error| error.to_string())
    }
    vec![
        protocol::Offer::new("solve", NAME, move |rtol, _| kept(solver(rtol).solve(model, start, 0.0..END))),
        protocol::Offer::new("solve_sensitivities", NAME, move |rtol, _| {
            kept(solver(rtol).solve_sensitivities(model, start, 0.0..END, wrt))
        }),
        protocol::Offer::new("solve_at", NAME, move |rtol, _| kept(solver(rtol).solve_at(model, start, 0.0..END, times))),
        protocol::Offer::new("solve_gradient", NAME, move |rtol, out| {
            let gradient = solver(rtol).solve_gradient(model, start, 0.0..END, times, wrt, |_, state, slope| {
                let mut term = 0.0;
                for ((slope, value), size) in slope.as_mut_slice().iter_mut().zip(state.as_slice()).zip(&sizes) {
                    (*slope, term) = (value / (size * size), term + 0.5 * (value / size).powi(2));
                }
                term
            });
            let gradient = gradient.map_err(|error| error.to_string())?;
            out.extend(gradient.as_slice().iter().zip(&values).map(|(slope, value)| slope * value));
            Ok(())
        }),
    ]
}
