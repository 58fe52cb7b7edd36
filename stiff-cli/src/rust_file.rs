//! Finding the model in a Rust file.

use crate::failure::Failure;
use proc_macro2::{Delimiter, Group, Ident, TokenStream, TokenTree};
use std::ops::Range;
use std::path::Path;

struct File {
    text: String,
    /// The brackets of the call, and the name of its struct.
    call: Group,
    name: Ident,
    main: Option<Range<usize>>,
}

fn open(path: &Path) -> Result<File, Failure> {
    let text = stiff_import::read_text(path)?;
    let refuse =
        |line: usize, message: &str| Failure::Run(format!("{}:{line}: {message}", path.display()));
    let tokens: TokenStream = text.parse().map_err(|error: proc_macro2::LexError| {
        refuse(
            error.span().start().line,
            "this is not Rust: a bracket, a string or a comment does not close",
        )
    })?;
    let top: Vec<TokenTree> = tokens.into_iter().collect();
    let (mut calls, mut waiting) = (Vec::new(), vec![top.clone()]);
    while let Some(tokens) = waiting.pop() {
        for window in tokens.windows(3) {
            if let [TokenTree::Ident(name), TokenTree::Punct(mark), TokenTree::Group(call)] = window
                && name == "sp_system"
                && mark.as_char() == '!'
            {
                calls.push(call.clone());
            }
        }
        waiting.extend(tokens.iter().filter_map(|own| {
            if let TokenTree::Group(group) = own {
                Some(group.stream().into_iter().collect())
            } else {
                None
            }
        }));
    }
    let line = |group: &Group| group.span().start().line;
    calls.sort_by_key(line);
    let call = match &calls[..] {
        [] => return Err(refuse(1, "the file has no `sp_system!` call")),
        [only] => only.clone(),
        [_, second, ..] => {
            return Err(refuse(
                line(second),
                "the file has a second `sp_system!` call, and may have only one",
            ));
        }
    };
    let is = |token: &TokenTree, word: &str| matches!(token, TokenTree::Ident(own) if own == word);
    let Some(TokenTree::Ident(name)) =
        call.stream().into_iter().skip_while(|own| !is(own, "struct")).nth(1)
    else {
        return Err(refuse(line(&call), "this call declares no struct"));
    };
    let main =
        top.windows(2).position(|pair| is(&pair[0], "fn") && is(&pair[1], "main")).and_then(|at| {
            top[at..].iter().find(
                |own| matches!(own, TokenTree::Group(body) if body.delimiter() == Delimiter::Brace),
            )
        });
    Ok(File { call, name, main: main.map(|body| body.span().byte_range()), text })
}

/// The file, with the struct renamed if a name is given.
pub fn printed(path: &Path, name: Option<&str>) -> Result<String, Failure> {
    let mut file = open(path)?;
    if let Some(name) = name {
        file.text.replace_range(
            file.name.span().byte_range(),
            &stiff_import::struct_name(Some(name), path)?,
        );
    }
    Ok(file.text)
}

/// The text to build, with its lines where they were, and the name of the struct.
///
/// The rest of the file may need other crates, so it is kept only if the model names Rust's items.
pub fn for_building(path: &Path) -> Result<(String, String), Failure> {
    let File { mut text, call, name, main } = open(path)?;
    let range = call.span().byte_range();
    let words = call.stream().to_string();
    let names_items = words.contains("::") || words.contains("extern");
    let is_in_main = main.as_ref().is_some_and(|body| body.contains(&range.start));
    let line_ends = |text: &str| "\n".repeat(text.matches('\n').count());
    if !names_items || is_in_main {
        text = format!("{}stiff::sp_system! {};", line_ends(&text[..range.start]), &text[range]);
        if call.delimiter() == Delimiter::Brace {
            text.pop();
        }
    } else if let Some(body) = main {
        text.replace_range(body.clone(), &format!("{{ loop {{}} {} }}", line_ends(&text[body])));
    }
    Ok((text, name.to_string()))
}
