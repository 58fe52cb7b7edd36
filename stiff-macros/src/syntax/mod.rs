//! From tokens to a tree. A part that cannot be read is reported and leaves a marker in the tree.

mod declaration;
mod expression;
mod keywords;
mod parser;
mod statement;
mod tree;

pub use tree::*;

use crate::diagnostic::Diagnostics;
use parser::Parser;
use proc_macro2::TokenStream;

/// `None` if there is not even a name to give to the generated types.
pub fn parse(input: TokenStream, errors: &mut Diagnostics) -> Option<Source> {
    let mut token_count = 0;
    let tokens = parser::read(input, 0, &mut token_count);
    Parser::new(&tokens, errors).source(token_count + 1).ok()
}
