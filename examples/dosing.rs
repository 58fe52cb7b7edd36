//! A dosing schedule as events: a tablet twice a day, halved whenever the level gets too high.

use stiff::prelude::*;

sp_system! {
    /// Absorption from the gut into one compartment; milligrams, litres and hours.
    pub struct Drug {
        param dose = 400, absorption = 2, elimination = 0.05, volume = 40, ceiling = 16;
        #[nonnegative] state gut, body;
        output level = body / volume;

        der(gut) = -absorption * gut;
        der(body) = absorption * gut - elimination * body;

        event tablet: every(12, 0) => { gut = gut + dose; }
        event too_high: level - ceiling rising => { dose = dose / 2; }
        event discharge: at(90) => { dose = 0; }
        event cleared: level - 1 falling => { stop; }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let model = Drug::default();
    let solution = Solver::new().solve(&model, model.initial_state(), 0.0..400.0)?;

    for event in solution.events() {
        let (time, level) = (event.time(), solution.outputs_at(event.time())?.level);
        let taken = event.state().gut - event.state_before().gut;
        println!("{time:7.2} h  {:10} {taken:4.0} mg  level {level:5.2} mg/l", event.name());
    }
    solution.time_plot(&["level"])?.save("dosing.svg")?;
    println!("wrote dosing.svg");
    Ok(())
}
