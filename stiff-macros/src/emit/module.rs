//! The private module of generated code, while it is being written.

use super::spelling;
use crate::graph::{Graph, Id};
use crate::model::Model;
use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};
use rustc_hash::FxHashMap;

/// Models with more unknowns keep their arrays on the heap.
const INLINE_UNKNOWNS: usize = 32;
/// So does any model for an array longer than this.
const INLINE_LENGTH: usize = 1024;
/// Longer tables are `static`, so that they exist once; shorter ones `const`, so that they fold.
const FOLDED_BYTES: usize = 16_384;

pub struct Module {
    text: String,
    tables: TokenStream,
    table_count: usize,
    /// The hoisted values, in the order of their indices.
    pub constants: Vec<Id>,
    constant_indices: FxHashMap<Id, usize>,
    fixed_values: FxHashMap<Id, String>,
    pub scratch: usize,
    is_large: bool,
    pub needs_heap: bool,
}

impl Module {
    pub fn new(model: &Model) -> Self {
        Self {
            text: String::new(),
            tables: TokenStream::new(),
            table_count: 0,
            constants: Vec::new(),
            constant_indices: FxHashMap::default(),
            fixed_values: FxHashMap::default(),
            scratch: 0,
            is_large: model.variables.values.len() > INLINE_UNKNOWNS,
            needs_heap: false,
        }
    }

    pub fn item(&mut self, text: &str) {
        self.text.push_str(text);
        self.text.push('\n');
    }

    /// The index at which `constants` stores this value.
    pub fn constant(&mut self, id: Id) -> usize {
        *self.constant_indices.entry(id).or_insert_with(|| {
            self.constants.push(id);
            self.constants.len() - 1
        })
    }

    /// Declares `name` as the `Length` of an array.
    pub fn length(&mut self, name: &str, length: usize) {
        let on_heap = self.is_large || length > INLINE_LENGTH;
        self.needs_heap |= on_heap;
        let storage = if on_heap { "Heap" } else { "Inline" };
        self.item(&format!("pub type {name} = {storage}<{length}>;"));
    }

    /// Declares a table of indices and gives its name.
    pub fn indices(&mut self, values: &[usize]) -> String {
        let mut bytes = Vec::with_capacity(4 * values.len());
        for &value in values {
            bytes.extend_from_slice(&(value as u32).to_le_bytes());
        }
        self.table("Indices", &bytes)
    }

    /// Declares a table of numbers, from their bits, and gives its name.
    pub fn numbers(&mut self, bits: &[u64]) -> String {
        self.table("Numbers", &bits.iter().flat_map(|bits| bits.to_le_bytes()).collect::<Vec<_>>())
    }

    /// Declares a table of bytes and gives its name.
    pub fn bytes(&mut self, bytes: &[u8]) -> String {
        self.table_count += 1;
        let (name, bytes) =
            (format_ident!("TABLE_{}", self.table_count), Literal::byte_string(bytes));
        self.tables.extend(quote!(static #name: &[u8] = #bytes;));
        name.to_string()
    }

    fn table(&mut self, kind: &str, bytes: &[u8]) -> String {
        self.table_count += 1;
        let (name, kind) = (format_ident!("TABLE_{}", self.table_count), format_ident!("{kind}"));
        let item = if bytes.len() > FOLDED_BYTES { quote!(static) } else { quote!(const) };
        let bytes = Literal::byte_string(bytes);
        self.tables.extend(quote!(#item #name: #kind = #kind::new(#bytes);));
        name.to_string()
    }

    /// An `f64` expression for a value made of numbers and Rust items, valid inside the module.
    /// It is a constant expression if the value needs only arithmetic.
    pub fn fixed_value(&mut self, graph: &mut Graph, id: Id) -> String {
        if let Some(value) = graph.value(id) {
            return spelling::literal(value);
        }
        if !self.fixed_values.contains_key(&id) {
            let qualifier = if graph.is_arithmetic(id) { "const" } else { "" };
            let root = crate::system::expand_powers(graph, &[id])[0];
            let body = spelling::plain(graph, root);
            self.item(&format!("{qualifier} fn value_{id}() -> f64 {{ type S = f64; {body} }}"));
            self.fixed_values.insert(id, format!("value_{id}()"));
        }
        self.fixed_values[&id].clone()
    }

    pub fn into_tokens(self) -> TokenStream {
        let mut tokens: TokenStream = self.text.parse().expect("generated code is balanced");
        tokens.extend(self.tables);
        tokens
    }
}
