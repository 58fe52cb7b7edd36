//! Users' programs and stored data from each release. Every later release must compile, run and open
//! them unchanged: add a folder for a new release, and never edit an old one.

mod v0_1;
mod v0_2;
