//! The order of the declarations, and the size of the model once its functions are expanded.

use super::expr::{Expr, Symbol};
use super::{Draft, Role};
use crate::error::{Error, Place, quote};
use crate::limits;

/// The `roots` and all that they read, each after what it reads; or a symbol that reads itself.
pub fn sorted(
    count: usize,
    roots: impl IntoIterator<Item = Symbol>,
    mut reads: impl FnMut(Symbol) -> Vec<Symbol>,
) -> Result<Vec<Symbol>, Symbol> {
    let (mut is_open, mut is_done) = (vec![false; count], vec![false; count]);
    let mut order = Vec::new();
    let mut stack = vec![(None, Vec::from_iter(roots).into_iter())];
    while let Some((reader, waiting)) = stack.last_mut() {
        match waiting.next() {
            Some(symbol) if is_done[symbol.0] => {}
            Some(symbol) if is_open[symbol.0] => return Err(symbol),
            Some(symbol) => {
                is_open[symbol.0] = true;
                stack.push((Some(symbol), reads(symbol).into_iter()));
            }
            None => {
                if let Some(symbol) = *reader {
                    is_done[symbol.0] = true;
                    order.push(symbol);
                }
                stack.pop();
            }
        }
    }
    Ok(order)
}

pub fn circular(name: &str, place: &Place) -> Error {
    place.error(format!("{} is defined in terms of itself", quote(name)))
}

pub struct Plan {
    /// What is declared, each after what it reads.
    pub order: Vec<Symbol>,
    /// By symbol, whether any formula or reaction names it.
    pub is_used: Vec<bool>,
}

impl Plan {
    /// It keeps what the statements read, every field, and what is `wanted`.
    pub fn of(
        draft: &Draft,
        is_field: fn(&Role) -> bool,
        wanted: &[Symbol],
    ) -> Result<Self, Error> {
        let count = draft.declarations.len();
        let reads = |symbol: Symbol| draft[symbol].role.formula().map_or(Vec::new(), Expr::symbols);
        let sort = |roots| {
            sorted(count, roots, reads)
                .map_err(|symbol| circular(&draft[symbol].name, &draft[symbol].place))
        };
        let with =
            |test: fn(&Role) -> bool| draft.symbols().filter(move |&own| test(&draft[own].role));
        let statements = draft.statements();

        let species =
            draft.reactions.iter().flat_map(|own| own.sides.iter().flatten().map(|term| term.1));
        let mut named: Vec<Symbol> =
            statements.iter().flat_map(|own| own.0.symbols()).chain(species).collect();
        let targets = draft.events.iter().flat_map(|own| &own.assignments).map(|own| own.0);
        let mut is_kept = vec![false; count];
        for symbol in sort(
            with(is_field)
                .chain(targets)
                .chain(wanted.iter().copied())
                .chain(named.iter().copied())
                .collect::<Vec<_>>(),
        )? {
            is_kept[symbol.0] = true;
            named.extend(reads(symbol));
        }
        let mut is_used = vec![false; count];
        named.into_iter().for_each(|symbol| is_used[symbol.0] = true);

        // The sections of a model as a person would order them.
        let sections = with(|role| matches!(role, Role::Parameter(_)))
            .chain(with(Role::is_variable))
            .chain(with(|role| matches!(role, Role::Function(..))))
            .chain(draft.symbols());
        let mut order = sort(sections.filter(|symbol| is_kept[symbol.0]).collect())?;
        order.retain(|&symbol| !matches!(draft[symbol].role, Role::Name));

        let mut sizes = Sizes { functions: vec![Size::default(); count], total: 0 };
        for &symbol in &order {
            if let Some(formula) = draft[symbol].role.formula() {
                sizes.functions[symbol.0] = sizes.check(formula, &draft[symbol].place)?;
            }
        }
        statements
            .into_iter()
            .try_for_each(|(formula, place)| sizes.check(formula, place).map(drop))?;
        Ok(Self { order, is_used })
    }
}

#[derive(Clone, Copy, Default)]
struct Size {
    operations: usize,
    depth: usize,
    expanded_depth: usize,
}

struct Sizes {
    functions: Vec<Size>,
    total: usize,
}

impl Sizes {
    fn of(&self, formula: &Expr) -> Size {
        let body = if let Expr::Call(function, _) = formula {
            self.functions[function.0]
        } else {
            Size::default()
        };
        let mut size = Size { operations: 1 + body.operations, depth: 1, ..body };
        for operand in formula.operands().into_iter().map(|operand| self.of(operand)) {
            size.operations = size.operations.saturating_add(operand.operations);
            size.depth = size.depth.max(1 + operand.depth);
            size.expanded_depth = size.expanded_depth.max(operand.expanded_depth);
        }
        Size { expanded_depth: size.expanded_depth + 1, ..size }
    }

    fn check(&mut self, formula: &Expr, place: &Place) -> Result<Size, Error> {
        let size = self.of(formula);
        self.total = self.total.saturating_add(size.operations);
        let measures = [
            (size.depth, limits::DEPTH, "the nesting of this formula"),
            (size.expanded_depth, limits::EXPANDED_DEPTH, "the nesting of functions"),
            (
                size.operations,
                limits::FORMULA_OPERATIONS,
                "the number of operations in this formula",
            ),
            (self.total, limits::OPERATIONS, "the number of operations in the model"),
        ];
        match measures.into_iter().find(|(found, limit, _)| found > limit) {
            Some((_, limit, what)) => Err(limits::exceeded(place, what, limit)),
            None => Ok(size),
        }
    }
}
