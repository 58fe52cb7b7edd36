fn offers() -> Vec<protocol::Offer> {
    vec![protocol::Offer::new("Radau", NAME, |rtol, ends| {
        let (mut models, mut states): (Vec<_>, Vec<_>) = (0..CELLS).map(cell).unzip();
        let (solver, mut step_sizes) =
            (Solver::new().rtol(rtol).atol(100.0 * rtol), vec![0.0; CELLS]);
        for interval in 0..INTERVALS {
            let mut span = 0.0..0.0;
            for (number, model) in models.iter_mut().enumerate() {
                span = prepare(model, &states[number], number, interval);
            }
            solver
                .advance_batch(&models, &mut states, &mut step_sizes, span)
                .map_err(|error| error.to_string())?;
        }
        ends.extend(states.iter().flat_map(judged));
        Ok(())
    })]
}
