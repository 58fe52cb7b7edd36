//! Computes the tables of the singular perturbation literature, and prints them beside the
//! published figures. docs/contributing.md says which of those are misprints.

mod hairer_wanner;
mod kramer;
mod kuznetsov_krasnikov;
mod table;
mod xiao;

fn main() -> Result<(), stiff::Error> {
    let tables = [
        hairer_wanner::theorem()?,
        xiao::example()?,
        xiao::three_scales()?,
        kramer::orders(1e-6)?,
        kuznetsov_krasnikov::table_one()?,
    ];
    tables.iter().for_each(|table| println!("{table}"));
    Ok(())
}
