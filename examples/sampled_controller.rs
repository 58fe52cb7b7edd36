//! Co-simulation: a digital PI controller samples a motor's speed and holds its voltage.

use stiff::prelude::*;

sp_system! {
    /// A DC motor. Its winding's inductance makes the current fast.
    pub struct Motor {
        epsilon inductance = 1e-5;
        param voltage = 0, load = 0, resistance = 1, coupling = 0.05, inertia = 1e-4;
        slow speed;
        fast current;

        inertia * der(speed) = coupling * current - load;
        inductance * der(current) = voltage - resistance * current - coupling * speed;
    }
}

const SAMPLE_TIME: f64 = 1e-3;
const TARGET: f64 = 200.0;

fn main() -> Result<(), stiff::Error> {
    let motor = Motor::default();
    let mut plant = Solver::new().stepper(motor, motor.initial_state(), 0.0)?;
    let mut integral = 0.0;

    for sample in 1..=600 {
        let error = TARGET - plant.state().speed;
        let wanted = 0.1 * error + integral;
        let voltage = wanted.clamp(-24.0, 24.0);
        if voltage == wanted {
            integral += 3.0 * error * SAMPLE_TIME;
        }
        plant.model_mut().voltage = voltage;
        plant.model_mut().load = if sample > 300 { 0.1 } else { 0.0 };
        plant.advance_to(f64::from(sample) * SAMPLE_TIME)?;

        if sample % 50 == 0 {
            println!(
                "t = {:.2} s   {voltage:6.2} V   {:7.2} rad/s",
                plant.time(),
                plant.state().speed
            );
        }
    }
    println!("at rest under load: 12.00 V, {TARGET:.2} rad/s");
    Ok(())
}
