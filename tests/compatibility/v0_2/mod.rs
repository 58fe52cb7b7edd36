mod derivatives;
mod files;
mod language;
mod reduction;
mod stored;

type Outcome = Result<(), Box<dyn std::error::Error + Send + Sync>>;

#[track_caller]
fn near(actual: f64, expected: f64) {
    assert!(
        (actual - expected).abs() < 1e-4 * (1.0 + expected.abs()),
        "{actual} is not {expected}"
    );
}
