// A run to `END`. Variables count down to `FLOOR` times the largest at the start.
fn offers() -> Vec<protocol::Offer> {
    let model = Subject::default();
    let size =
        model.initial_state().as_slice().iter().fold(0.0, |all: f64, one| all.max(one.abs()));
    let size = if size > 0.0 { size } else { 1.0 };
    vec![protocol::Offer::new("Radau", NAME, move |rtol, end| {
        let (model, solver) =
            (std::hint::black_box(&model), Solver::new().rtol(rtol).atol(rtol * FLOOR * size));
        let state = solver
            .solve_end(model, model.initial_state(), 0.0..END)
            .map_err(|error| error.to_string())?;
        end.extend(state.as_slice().iter().map(|value| value / size));
        Ok(())
    })]
}
