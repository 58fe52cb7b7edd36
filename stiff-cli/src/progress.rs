//! Progress on standard error, which is hidden unless that is a terminal.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

pub const BAR_LENGTH: u64 = 1000;

pub fn bar(template: &str) -> ProgressBar {
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(BAR_LENGTH).with_style(style).with_finish(ProgressFinish::AndClear)
}
