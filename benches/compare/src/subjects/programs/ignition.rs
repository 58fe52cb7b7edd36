// A reactor's run to `END`. It gives the pressure, the mass fractions and the temperature.
fn offers() -> Vec<protocol::Offer> {
    // The species are in kmol/kg and have the scale 1e-6. A kmol weighs some 30 kg.
    let (model, atol_over_rtol) = (Subject::default(), FLOOR / 30.0 / 1e-6);
    vec![protocol::Offer::new("Radau", NAME, move |rtol, end| {
        let (model, solver) =
            (std::hint::black_box(&model), Solver::new().rtol(rtol).atol(rtol * atol_over_rtol));
        let state = solver
            .solve_end(model, model.initial_state(), 0.0..END)
            .map_err(|error| error.to_string())?;
        end.extend(model.outputs(END, &state).as_slice().iter().chain([&state.temperature]));
        Ok(())
    })]
}
