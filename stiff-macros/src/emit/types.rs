//! The items that the user sees, and their impls.
//!
//! These share a scope with the user's own items, so every name they introduce starts with `__`.

use super::describe::Description;
use super::module::Module;
use super::reduction;
use crate::model::{Field, Fields, Keyword, Model, Name, Passed};
use proc_macro2::{Delimiter, Ident, Literal, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};
use rustc_hash::FxHashSet;

pub fn items(
    runtime: &TokenStream,
    model: &Model,
    module: Module,
    description: &Description,
    reduction::Items { inner, outer }: reduction::Items,
) -> TokenStream {
    let name = &model.name.ident;
    let [state, outputs] = ["State", "Outputs"]
        .map(|suffix| Ident::new(&format!("{}{suffix}", model.name.text), name.span()));
    let types = Types { runtime, model, state: &state, outputs: &outputs };
    let model_struct = types.model_struct(&description.rustdoc);
    let about = |what| format!(" The {what} of [`{}`], by name.", model.name.text);
    let state_struct = types.flat_struct(&state, &model.variables, about("variables"));
    let outputs_struct = types.flat_struct(&outputs, &model.outputs, about("outputs"));
    let flat_impls =
        [types.flat_impls(&state, &model.variables), types.flat_impls(&outputs, &model.outputs)];
    let (equations, rust_items) = (types.equations(), rust_items(model));
    let warnings = model.unused.iter().map(unused_warning);
    let heap = module.needs_heap.then(|| quote!(#runtime::__require_heap!();));
    let code = module.into_tokens();
    let Description { text, latex, .. } = description;
    quote! {
        #model_struct
        #state_struct
        #outputs_struct

        // A few of clippy's lints look into macros, such as the one that finds digits of pi.
        #[allow(clippy::all)]
        const _: () = {
            use #runtime::__private as __stiff;

            mod __model {
                pub use #runtime::__private::*;
                use ::core::iter::{DoubleEndedIterator, ExactSizeIterator};
                use ::core::option::Option::{None, Some};
                #code
                #inner
            }

            #heap
            #rust_items
            #equations
            #outer
            #(#flat_impls)*
            #(#warnings)*

            impl #name {
                /// The equations, their Jacobian and their reduction, as text. Long lists and
                /// formulas are cut short.
                pub fn equations_text(&self) -> &'static ::core::primitive::str {
                    #text
                }

                /// The equations, their Jacobian and their reduction, as LaTeX for `amsmath`.
                pub fn equations_latex(&self) -> &'static ::core::primitive::str {
                    #latex
                }
            }

            #runtime::__serde_impls!(#name, #state, #outputs);
        };
    }
}

struct Types<'a> {
    runtime: &'a TokenStream,
    model: &'a Model,
    state: &'a Ident,
    outputs: &'a Ident,
}

/// A name that was declared twice is an error already, and must not make another.
fn distinct(fields: &Fields) -> impl Iterator<Item = &Field> {
    let mut seen = FxHashSet::default();
    fields.list.iter().filter(move |field| field.name.text != "_" && seen.insert(&field.name.text))
}

fn declare_field(
    name: &Name,
    attributes: &Passed,
    fallback: &str,
    kind: TokenStream,
) -> TokenStream {
    let is_documented = attributes.0.iter().any(|(name, _)| name == "doc");
    let doc = (!is_documented).then(|| quote!(#[doc = #fallback]));
    let (ident, attributes) = (&name.ident, attributes.0.iter().map(|(_, tokens)| tokens));
    quote!(#(#[#attributes])* #doc pub #ident: #kind,)
}

/// Modellers write `Km` and `T`. The attribute is left out where it can be, since a crate may
/// forbid the lint.
fn allow_case<'a>(mut names: impl Iterator<Item = &'a Name>) -> Option<TokenStream> {
    let is_unusual =
        |name: &Name| name.text.contains(char::is_uppercase) || name.text.contains("__");
    names.any(is_unusual).then(|| quote!(#[allow(non_snake_case)]))
}

impl Types<'_> {
    fn real(&self) -> TokenStream {
        if self.model.single_precision {
            quote!(::core::primitive::f32)
        } else {
            quote!(::core::primitive::f64)
        }
    }

    fn fields(&self, fields: &Fields) -> TokenStream {
        let declare = |field: &Field| {
            let lengths = field.shape.iter().rev().map(|&length| Literal::usize_unsuffixed(length));
            let kind = lengths.fold(self.real(), |inner, length| quote!([#inner; #length]));
            let fallback = match field.keyword {
                Keyword::Epsilon => " A small parameter.",
                Keyword::Slow => " A slow variable.",
                Keyword::Fast => " A fast variable.",
                Keyword::Algebraic => " An algebraic variable.",
                Keyword::State => " A variable.",
                Keyword::Output => " An output.",
                _ => " A parameter.",
            };
            declare_field(&field.name, &field.attributes, fallback, kind)
        };
        distinct(fields).map(declare).collect()
    }

    fn tables(&self) -> impl Iterator<Item = (usize, &crate::model::Table)> {
        let mut seen: FxHashSet<&str> =
            self.model.parameters.list.iter().map(|field| field.name.text.as_str()).collect();
        seen.insert("_");
        self.model.tables.iter().enumerate().filter(move |(_, table)| seen.insert(&table.name.text))
    }

    fn model_struct(&self, rustdoc: &str) -> TokenStream {
        let Self { runtime, model, .. } = self;
        let (name, visibility) = (&model.name.ident, &model.visibility);
        let copy = model.tables.is_empty().then(|| quote!(::core::marker::Copy));
        let attributes = model.attributes.0.iter().map(|(name, tokens)| match name.as_str() {
            "derive" => without_own_derives(tokens, copy.is_some()),
            _ => tokens.clone(),
        });
        let parameters = self.fields(&model.parameters);
        let names = model.parameters.list.iter().map(|field| &field.name);
        let case = allow_case(names.chain(model.tables.iter().map(|table| &table.name)));
        let tables = self.tables().map(|(_, table)| {
            declare_field(
                &table.name,
                &table.attributes,
                " A table of data.",
                quote!(#runtime::Table),
            )
        });
        quote! {
            #[derive(::core::clone::Clone, ::core::fmt::Debug, ::core::cmp::PartialEq, #copy)]
            #(#[#attributes])*
            #[doc = #rustdoc]
            #case
            #visibility struct #name {
                #parameters
                #(#tables)*
            }
        }
    }

    fn flat_struct(&self, name: &Ident, fields: &Fields, doc: String) -> TokenStream {
        let (visibility, real) = (&self.model.visibility, self.real());
        let shared = self.model.attributes.0.iter().filter(|(name, tokens)| {
            let is_comment = tokens
                .clone()
                .into_iter()
                .nth(1)
                .is_some_and(|second| matches!(second, TokenTree::Punct(_)));
            matches!(name.as_str(), "allow" | "warn" | "deny") || (name == "doc" && !is_comment)
        });
        let shared = shared.map(|(_, tokens)| tokens);
        let declared = self.fields(fields);
        let case = allow_case(fields.list.iter().map(|field| &field.name));
        // Even an empty struct must be aligned like the slice that it is viewed as.
        let alignment = fields.list.is_empty().then(|| quote!(_empty: [#real; 0],));
        quote! {
            #[doc = #doc]
            #(#[#shared])*
            #[derive(::core::clone::Clone, ::core::marker::Copy, ::core::fmt::Debug, ::core::cmp::PartialEq)]
            #[repr(C)]
            #case
            #visibility struct #name {
                #declared
                #alignment
            }
        }
    }

    /// The struct is `repr(C)` and holds only floats of one type, so it has no padding, and any
    /// bits are a value of it.
    fn flat_impls(&self, name: &Ident, fields: &Fields) -> TokenStream {
        let (real, length) = (self.real(), fields.values.len());
        let model = &self.model.name.ident;
        let variables = (name == self.state).then(|| {
            quote! {
                const __VARIABLES: ::core::option::Option<&'static [__stiff::Variable]> =
                    ::core::option::Option::Some(<#model as __stiff::Equations>::VARIABLES);
            }
        });
        quote! {
            unsafe impl __stiff::bytemuck::Zeroable for #name {}
            unsafe impl __stiff::bytemuck::Pod for #name {}

            impl __stiff::State for #name {
                type Real = #real;
                #variables
            }

            impl ::core::convert::AsRef<[#real]> for #name {
                #[inline]
                fn as_ref(&self) -> &[#real] {
                    __stiff::State::as_slice(self)
                }
            }

            impl ::core::convert::From<[#real; #length]> for #name {
                #[inline]
                fn from(__values: [#real; #length]) -> Self {
                    __stiff::bytemuck::cast(__values)
                }
            }

            impl ::core::convert::From<#name> for [#real; #length] {
                #[inline]
                fn from(__values: #name) -> Self {
                    __stiff::bytemuck::cast(__values)
                }
            }
        }
    }

    fn default(&self, field: &Field) -> TokenStream {
        let (ident, start, model) = (&field.name.ident, field.offset, self.model);
        let value = match field.shape[..] {
            [] => match model.graph.value(model.parameters.values[start]) {
                Some(value) if value.is_finite() => {
                    Literal::f64_unsuffixed(value).into_token_stream()
                }
                _ => quote!(__model::default_parameter(#start)),
            },
            [_, columns] => quote! {
                ::core::array::from_fn(|__i| {
                    ::core::array::from_fn(|__j| __model::default_parameter(#start + __i * #columns + __j))
                })
            },
            _ => quote!(::core::array::from_fn(|__i| __model::default_parameter(#start + __i))),
        };
        quote!(#ident: #value)
    }

    fn equations(&self) -> TokenStream {
        let has_reactions = super::equations::reversible(self.model).next().is_some();
        let reactions = has_reactions.then(|| quote!(__stiff::forward_reactions!(__model);));
        let stops = &self.model.stops;
        let landing = (!stops.is_empty()).then(|| quote!(__stiff::forward_landing!(#(#stops),*);));
        let Self { model, state, outputs, .. } = self;
        let (name, real) = (&model.name.ident, self.real());
        let fields: Vec<&Field> = distinct(&model.parameters).collect();
        let defaults = fields.iter().map(|field| self.default(field));
        let (mut reads, mut writes) = (quote!(), quote!());
        // Scalars move as one array: a mechanism has hundreds, and each statement takes time to check.
        for run in fields.chunk_by(|a, b| a.shape.is_empty() && b.shape.is_empty()) {
            let idents: Vec<&Ident> = run.iter().map(|field| &field.name.ident).collect();
            let (ident, std::ops::Range { start, end }) = (idents[0], run[0].range());
            let (view, view_mut) = match run[0].shape.len() {
                0 => {
                    reads.extend(
                        quote!(*__stiff::fixed_mut(&mut __out[#start..]) = [#(self.#idents),*];),
                    );
                    writes.extend(
                        quote!([#(self.#idents),*] = *__stiff::fixed(&__values[#start..]);),
                    );
                    continue;
                }
                1 => (quote!(as_slice), quote!(as_mut_slice)),
                _ => (quote!(as_flattened), quote!(as_flattened_mut)),
            };
            reads.extend(quote!(__out[#start..#end].copy_from_slice(self.#ident.#view());));
            writes
                .extend(quote!(self.#ident.#view_mut().copy_from_slice(&__values[#start..#end]);));
        }
        let (indices, tables): (Vec<_>, Vec<_>) =
            self.tables().map(|(index, table)| (index, &table.name.ident)).unzip();
        let table_defaults = indices.iter().map(|index| format_ident!("DEFAULT_TABLE_{index}"));
        quote! {
            impl ::core::default::Default for #name {
                #[inline]
                fn default() -> Self {
                    Self { #(#defaults,)* #(#tables: __model::#table_defaults,)* }
                }
            }

            impl __stiff::Model for #name {
                type State = #state;
                type Outputs = #outputs;

                __stiff::forward_model!(__model, #real);
            }

            impl __stiff::Equations for #name {
                type Real = #real;

                __stiff::forward_equations!(__model);
                #reactions
                #landing

                #[inline]
                fn read_parameters(&self, __out: &mut [#real]) {
                    #reads
                }

                #[inline]
                fn write_parameters(&mut self, __values: &[#real]) {
                    #writes
                }

                #[inline]
                fn table(&self, __index: ::core::primitive::usize) -> ::core::option::Option<&__stiff::Table> {
                    match __index {
                        #(#indices => ::core::option::Option::Some(&self.#tables),)*
                        _ => ::core::option::Option::None,
                    }
                }

                #[inline]
                fn table_mut(&mut self, __index: ::core::primitive::usize) -> ::core::option::Option<&mut __stiff::Table> {
                    match __index {
                        #(#indices => ::core::option::Option::Some(&mut self.#tables),)*
                        _ => ::core::option::Option::None,
                    }
                }
            }
        }
    }
}

/// A `derive` attribute without the traits that the macro implements anyway.
fn without_own_derives(attribute: &TokenStream, is_copy: bool) -> TokenStream {
    let Some(TokenTree::Group(list)) = attribute.clone().into_iter().nth(1) else {
        return attribute.clone();
    };
    let tokens: Vec<TokenTree> = list.stream().into_iter().collect();
    let paths =
        tokens.split(|token| matches!(token, TokenTree::Punct(comma) if comma.as_char() == ','));
    let kept = paths.filter(|path| {
        path.last().is_some_and(|last| match last.to_string().rsplit([':', ' ']).next() {
            Some("Clone" | "Debug" | "Default" | "PartialEq") => false,
            Some("Copy") => !is_copy,
            _ => true,
        })
    });
    let list = proc_macro2::Group::new(Delimiter::Parenthesis, quote!(#(#(#kept)*),*));
    quote!(derive #list)
}

/// Each path of the user's is written once, in the user's scope, so a wrong one is one error.
fn rust_items(model: &Model) -> TokenStream {
    let mut items = TokenStream::new();
    for (index, path) in model.rust_constants.iter().enumerate() {
        let name = format_ident!("CONSTANT_{index}");
        items.extend(quote!(const #name: ::core::primitive::f64 = #path;));
    }
    for (index, external) in model.externals.iter().enumerate() {
        let arguments = vec![quote!(::core::primitive::f64); external.arity];
        let partials = (0..)
            .map(|which: usize| format_ident!("PARTIAL_{index}_{which}"))
            .zip(&external.derivatives);
        for (name, path) in partials.chain([(format_ident!("FUNCTION_{index}"), &external.path)]) {
            items.extend(
                quote!(const #name: fn(#(#arguments),*) -> ::core::primitive::f64 = #path;),
            );
        }
    }
    quote!(impl __model::Rust { #items })
}

/// Stable Rust gives a macro no other way to warn than to use something deprecated.
fn unused_warning(name: &Name) -> TokenStream {
    let note = format!("`{0}` is never used; remove it, or call it `_{0}`", name.text);
    let usage = Ident::new("unused_parameter", name.ident.span());
    quote! {
        const _: () = {
            #[deprecated(note = #note)]
            const unused_parameter: () = ();
            #usage
        };
    }
}
