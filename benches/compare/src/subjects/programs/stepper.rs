fn offers() -> Vec<protocol::Offer> {
    vec![protocol::Offer::new("Radau", NAME, |rtol, end| {
        let ((model, start), solver) = (cell(0), Solver::new().rtol(rtol).atol(100.0 * rtol));
        let mut stepper = solver.stepper(model, start, 0.0).map_err(|error| error.to_string())?;
        for interval in 0..INTERVALS {
            let state = stepper.state();
            let span = prepare(stepper.model_mut(), &state, 0, interval);
            stepper.advance_to(span.end).map_err(|error| error.to_string())?;
        }
        end.extend(judged(&stepper.state()));
        Ok(())
    })]
}
