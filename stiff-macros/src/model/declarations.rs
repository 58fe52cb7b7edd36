//! Declarations: their shapes and values.

use super::attributes::{self, Passed};
use super::unroll::{Bound, Unroller};
use super::{External, Field, Table};
use crate::diagnostic::{Site, counted};
use crate::graph::{INVALID, Id, Op, ZERO, uses};
use crate::limits;
use crate::syntax::{self, Attribute, Expr, Item, Keyword, Name, Value};

/// What a value that is fixed at compile time cannot use.
const RUN_TIME: u8 = uses::VARYING | uses::PARAMETER;

impl<'a> Unroller<'a> {
    pub fn declare(
        &mut self,
        keyword: Keyword,
        items: &'a [Item],
        list: &'a [Attribute],
        is_nested: bool,
    ) {
        let is_field = !matches!(keyword, Keyword::Let | Keyword::Const);
        let expected: &[&str] = match keyword {
            Keyword::State => &["scale", "nonnegative", "quasi_steady"],
            _ if keyword.is_variable() => &["scale", "nonnegative"],
            _ => &[],
        };
        let passed = attributes::passed(list, expected, self.errors);
        if !is_field {
            attributes::ignore(list, self.errors);
        }
        let scale = if keyword.is_variable() { self.scale(list) } else { None };
        let nonnegative = attributes::find(list, "nonnegative").is_some();
        let is_quasi_steady = attributes::find(list, "quasi_steady").is_some();
        for item in items {
            let shape = self.shape(item, keyword);
            let is_sound = shape.is_some();
            let shape = shape.unwrap_or_else(|| vec![1; item.shape.len().min(2)]);
            let mut entries = Vec::new();
            match &item.value {
                Some(value) if is_sound => self.fill(value, &shape, keyword, &mut entries),
                _ => entries.resize(shape.iter().product(), ZERO),
            }
            if matches!(keyword, Keyword::Let | Keyword::Output) && !is_nested && shape.is_empty() {
                self.model.definitions.push((item.name.text.clone(), entries[0]));
            }
            if is_field {
                let (name, attributes, shape) = (item.name.clone(), passed.clone(), shape.clone());
                let field = Field {
                    name,
                    keyword,
                    attributes,
                    offset: 0,
                    shape,
                    scale,
                    nonnegative,
                    is_quasi_steady,
                    is_hidden: false,
                };
                self.add_field(field, &mut entries);
            }
            if keyword.is_parameter() {
                self.note_if_unused(&item.name, &passed);
            }
            let bound = match shape[..] {
                _ if !is_sound => Bound::Invalid,
                [] => Bound::Scalar(entries[0]),
                _ => Bound::Array { shape, entries },
            };
            if !is_sound && keyword.is_variable() {
                self.lose_equations(usize::MAX);
            }
            self.bind(&item.name, bound);
        }
    }

    /// Stores `entries` as the field's values, and replaces them by what its name stands for.
    fn add_field(&mut self, mut field: Field, entries: &mut [Id]) {
        let model = &mut self.model;
        let fields = match field.keyword {
            Keyword::Output => &mut model.outputs,
            Keyword::Param | Keyword::Epsilon => &mut model.parameters,
            _ => &mut model.variables,
        };
        field.offset = fields.values.len();
        fields.values.extend_from_slice(entries);
        for (entry, index) in entries.iter_mut().zip(field.offset..) {
            *entry = match field.keyword {
                Keyword::Output => *entry,
                Keyword::Param => model.graph.leaf(Op::Parameter(index)),
                Keyword::Epsilon => model.graph.epsilon(index),
                _ => model.graph.leaf(Op::Variable(index)),
            };
        }
        fields.list.push(field);
    }

    fn note_if_unused(&mut self, name: &Name, attributes: &Passed) {
        let is_allowed = || attributes.allows_unused() || self.model.attributes.allows_unused();
        if !self.names.is_used(name) && !name.text.starts_with('_') && !is_allowed() {
            self.model.unused.push(name.clone());
        }
    }

    fn shape(&mut self, item: &'a Item, keyword: Keyword) -> Option<Vec<usize>> {
        let name = &item.name.text;
        if let Some(third) = item.shape.get(2) {
            self.errors.report(
                third.site,
                "an array has one or two dimensions",
                "fold two indices into one",
            );
            return None;
        }
        if let (Some(Value::List(site, _) | Value::Indexed(site, ..)), []) =
            (&item.value, &item.shape[..])
        {
            let help = format!("declare it as `{name}[N]`");
            self.errors.report(*site, format!("`{name}` is not an array"), help);
            return None;
        }
        let mut shape = Vec::new();
        let mut size = 1usize;
        for length in &item.shape {
            let value = self.whole_number(length, "an array's length")?;
            let Ok(value) = usize::try_from(value) else {
                self.errors.report(
                    length.site,
                    format!("an array cannot have {value} entries"),
                    "check the arithmetic",
                );
                return None;
            };
            size = size.saturating_mul(value.max(1));
            shape.push(value);
        }
        let earlier = if keyword.is_variable() { self.model.variables.values.len() } else { 0 };
        if size.saturating_add(earlier) > limits::VARIABLES {
            let what =
                if keyword.is_variable() { "variables in a model" } else { "entries in an array" };
            let message = format!("`{name}` passes the limit of {} {what}", limits::VARIABLES);
            self.errors.report(item.name.site, message, "use a coarser grid, or split the model");
            return None;
        }
        self.spend(size).then_some(shape)
    }

    /// Appends as many entries as `shape` holds, whatever goes wrong.
    fn fill(&mut self, value: &'a Value, shape: &[usize], keyword: Keyword, entries: &mut Vec<Id>) {
        let size: usize = shape.iter().product();
        let end = entries.len() + size;
        let mut filler = INVALID;
        match value {
            Value::Single(expr) => filler = self.entry(expr, keyword),
            Value::List(_, values) if shape.first() == Some(&values.len()) => {
                values.iter().for_each(|value| self.fill(value, &shape[1..], keyword, entries));
            }
            Value::List(_, values) if shape.len() == 2 && values.len() == size => {
                values.iter().for_each(|value| self.fill(value, &[], keyword, entries));
            }
            Value::List(site, _) if shape.is_empty() => {
                self.errors.report(
                    *site,
                    "expected a number, found a list",
                    "this is nested more deeply than the array",
                );
            }
            Value::List(site, values) => {
                let message = format!(
                    "this list has {}, not {}",
                    counted(values.len(), "entry", "entries"),
                    shape[0]
                );
                self.errors.report(*site, message, "make it as long as the array is declared");
            }
            Value::Indexed(site, indices, _) if indices.len() != shape.len() => {
                let message = format!("expected {}", counted(shape.len(), "index", "indices"));
                self.errors.report(
                    *site,
                    message,
                    "name one for each dimension: `|i|` or `|i, j|`",
                );
            }
            Value::Indexed(_, indices, expr) => {
                self.tabulate(indices, shape, expr, keyword, entries)
            }
        }
        entries.resize(end, filler);
    }

    fn tabulate(
        &mut self,
        indices: &'a [Name],
        shape: &[usize],
        expr: &'a Expr,
        keyword: Keyword,
        entries: &mut Vec<Id>,
    ) {
        let Some((&length, inner)) = shape.split_first() else {
            return entries.push(self.entry(expr, keyword));
        };
        for position in 0..length as i64 {
            self.with_index(&indices[0], position, |this| {
                this.tabulate(&indices[1..], inner, expr, keyword, entries)
            });
        }
    }

    fn entry(&mut self, expr: &'a Expr, keyword: Keyword) -> Id {
        let (forbidden, what) = match keyword {
            Keyword::Let => return self.evaluate(expr),
            Keyword::Const => {
                let id = self.evaluate(expr);
                return self.restricted(id, expr.site, RUN_TIME, "a constant");
            }
            Keyword::Param | Keyword::Epsilon => (RUN_TIME, "a parameter's default"),
            Keyword::Output => (0, "an output"),
            _ => (uses::TIME | uses::DERIVATIVE, "an initial value"),
        };
        let id = self.number(expr);
        let overflows = |value: f64| value.is_finite() && (value as f32).is_infinite();
        if self.model.single_precision && self.model.graph.value(id).is_some_and(overflows) {
            return self.refuse(
                expr.site,
                "this is too large for `f32`",
                "change the units, or use `f64`",
            );
        }
        self.restricted(id, expr.site, forbidden, what)
    }

    /// Replaces variables in initial values by their own initial values.
    pub fn resolve_initial_values(&mut self) {
        let (graph, values) = (&mut self.model.graph, &mut self.model.variables.values);
        // Each value uses only earlier variables, whose values the walk has passed by then.
        let walk = graph.walk(values, |id| graph.uses(id, uses::STATE));
        let images = graph.rewrite(walk, |graph, id, _, images| match graph.op(id) {
            Op::Variable(index) => Some(images.of(values[index])),
            _ => None,
        });
        values.iter_mut().for_each(|value| *value = images.of(*value));
    }

    /// A number that Rust can compute in a `const`.
    fn static_number(&mut self, expr: &'a Expr, what: &str) -> Id {
        let id = self.number(expr);
        let id = self.restricted(id, expr.site, RUN_TIME, what);
        match self.model.graph.value(id) {
            Some(value) if value.is_finite() => id,
            Some(value) => {
                self.refuse(expr.site, format!("{what} cannot be {value}"), "give a finite number")
            }
            None if self.model.graph.is_arithmetic(id) => id,
            None => {
                let message = format!("{what} may combine Rust constants only by `+ - * /`");
                self.refuse(expr.site, message, "compute it in a Rust `const`")
            }
        }
    }

    fn scale(&mut self, list: &'a [Attribute]) -> Option<Id> {
        let size = attributes::find(list, "scale")?.argument.as_ref()?;
        let id = self.static_number(size, "a scale");
        if self.model.graph.value(id).is_some_and(|value| value <= 0.0) {
            return Some(self.refuse(
                size.site,
                "a scale must be positive",
                "give the variable's typical size",
            ));
        }
        Some(id)
    }

    pub fn external(&mut self, external: &syntax::External) {
        self.bind(&external.name, Bound::External(self.model.externals.len()));
        self.model.externals.push(External {
            name: external.name.text.clone(),
            arity: external.arity,
            path: external.path.clone(),
            derivatives: external.derivatives.clone(),
        });
    }

    pub fn table(&mut self, name: &Name, written: Option<&'a [[Expr; 2]]>, list: &[Attribute]) {
        let attributes = attributes::passed(list, &["cubic"], self.errors);
        if written.is_some_and(<[_]>::is_empty) {
            self.errors.report(
                name.site,
                "a table needs at least one point",
                "write `[(0, 0)]` for a start",
            );
        }
        let mut points = Vec::new();
        let mut disorder: Option<Site> = None;
        for point in written.unwrap_or_default() {
            let [x, y] =
                [&point[0], &point[1]].map(|part| self.static_number(part, "a table's point"));
            let before = points.last().and_then(|&[x, _]: &[Id; 2]| self.model.graph.value(x));
            if before.zip(self.model.graph.value(x)).is_some_and(|(before, x)| x <= before) {
                disorder.get_or_insert(point[0].site);
            }
            points.push([x, y]);
        }
        if let Some(site) = disorder {
            let help = "sort the points; for a step, use `if`";
            self.errors.report(site, "a table's abscissae must increase", help);
        }
        self.note_if_unused(name, &attributes);
        self.bind(name, Bound::Table(self.model.tables.len()));
        let cubic = attributes::find(list, "cubic").is_some();
        self.model.tables.push(Table { name: name.clone(), attributes, cubic, points });
    }
}
