//! Formulas in Fortran's or C's notation, and the names in them.

use super::inline::Code;
use super::rate_laws;
use super::tokens::{Token, Tokens};
use crate::draft::expr::{Expr, Symbol, builtin, power};
use crate::draft::{Draft, Role};
use crate::error::{Error, Place, quote};
use crate::limits;
use std::collections::{HashMap, HashSet};

/// The arrays of concentrations, and the prefixes of their indices.
const CONCENTRATIONS: [&str; 5] = ["C", "Y", "VAR", "FIX", "V"];
const INDEX_PREFIXES: [&str; 2] = ["IND_", "INDF_"];

pub enum Reference {
    Species(Symbol),
    /// The key is in upper case, with the value of an index in place of its name.
    Variable {
        key: String,
        name: String,
    },
}

/// Keys are in upper case.
pub struct Names<'a> {
    pub draft: &'a mut Draft,
    pub species: HashMap<String, Symbol>,
    /// The latest value of each variable of the code. One that nothing has assigned to is a parameter with no value.
    pub variables: HashMap<String, Symbol>,
    pub integers: HashMap<String, f64>,
    /// The starts of species that the code has read.
    pub starts: HashMap<Symbol, Symbol>,
    /// The species that no equation changes and that have no initial value.
    pub unset: HashSet<Symbol>,
    pub rate_laws: HashMap<&'static str, Symbol>,
    /// The names that the code assigns to anywhere, and the functions that it defines.
    assigned: HashSet<String>,
    own_functions: HashSet<String>,
    undefined: HashSet<Symbol>,
}

/// With whether Fortran and C take it as an integer.
type Typed = (Expr, bool);

impl<'a> Names<'a> {
    pub fn new(draft: &'a mut Draft, code: &Code) -> Self {
        let target = |own: &super::inline::Assignment| match Tokens::new(&own.statement).next() {
            Token::Name(name) => name.to_uppercase(),
            _ => String::new(),
        };
        let assigned =
            code.start.iter().chain(&code.rates).chain(&code.inlined_rates).map(target).collect();
        let (species, variables, integers, starts, unset, rate_laws, undefined) =
            Default::default();
        let own_functions = code.functions.iter().cloned().collect();
        Self {
            draft,
            species,
            variables,
            integers,
            starts,
            unset,
            rate_laws,
            assigned,
            own_functions,
            undefined,
        }
    }

    pub fn species(&self, name: &str, place: &Place) -> Result<Symbol, Error> {
        let missing = || {
            place
                .error(format!("the species {} is not declared in #DEFVAR or #DEFFIX", quote(name)))
        };
        self.species.get(&name.to_uppercase()).copied().ok_or_else(missing)
    }

    /// A constant with the value that a species starts at.
    pub fn start_of(&mut self, species: Symbol) -> Symbol {
        if let Some(&start) = self.starts.get(&species) {
            return start;
        }
        let own = &self.draft[species];
        let (name, place) = (format!("{}_start", own.name), own.place.clone());
        let role = if let Role::State(start) = &own.role {
            Role::Let(start.clone())
        } else {
            return species;
        };
        let start = self.draft.invent(&name, role, &place);
        self.draft[species].role = Role::State(start.into());
        self.starts.insert(species, start);
        start
    }

    /// The symbol for an assignment: the one that earlier formulas were waiting for, or else a new one.
    pub fn version(&mut self, key: String, name: &str, place: &Place) -> Symbol {
        let waiting = self.variables.get(&key).copied().filter(|own| self.undefined.remove(own));
        let symbol = waiting.unwrap_or_else(|| self.draft.declare(name, Role::Name, place));
        self.draft[symbol].place = place.clone();
        self.variables.insert(key, symbol);
        symbol
    }

    pub fn variable(&mut self, key: &str, name: &str, place: &Place) -> Expr {
        if let Some(&symbol) = self.variables.get(key) {
            return symbol.into();
        } else if !self.assigned.contains(key) {
            if let Some(&species) = self.species.get(key) {
                // Such as the MCM's water, which its driver sets.
                if self.unset.remove(&species)
                    && matches!(self.draft[species].role, Role::Parameter(0.0))
                {
                    self.draft[species].role = Role::Parameter(f64::NAN);
                }
                return species.into();
            }
            match key {
                "TIME" => return Expr::Time,
                "PI" | "M_PI" => return std::f64::consts::PI.into(),
                _ => {}
            }
        }
        let role = if key == "SUN" && !self.assigned.contains(key) {
            rate_laws::sun(self.draft)
        } else {
            Role::Parameter(f64::NAN)
        };
        let symbol = self.draft.declare(name, role, place);
        self.undefined.insert(symbol);
        self.variables.insert(key.to_owned(), symbol);
        symbol.into()
    }

    /// A name, or an entry of an array.
    pub fn reference(&mut self, tokens: &mut Tokens) -> Result<Reference, Error> {
        let place = tokens.place();
        let name = tokens.name("a name")?;
        let key = name.to_uppercase();
        let close = if tokens.eat("(") {
            ")"
        } else if tokens.eat("[") {
            "]"
        } else {
            return Ok(Reference::Variable { key, name: name.to_owned() });
        };
        let unknown = || place.unsupported(format!("the function or array {}", quote(name)));
        let (index, shown) = match tokens.next() {
            Token::Number(index, true) => (index.to_string(), index.to_string()),
            Token::Name(index) if index.len() <= limits::NAME_LENGTH => {
                let upper = index.to_uppercase();
                (self.integers.get(&upper).map_or(upper, f64::to_string), index.to_owned())
            }
            _ => return Err(unknown()),
        };
        // An unknown function of one name looks like an array, but its argument has a value.
        let is_function = self.variables.contains_key(&index)
            || self.assigned.contains(&index)
            || ["TEMP", "TIME", "SUN"].contains(&&*index);
        if !tokens.eat(close) || is_function || self.own_functions.contains(&key) {
            return Err(unknown());
        }
        if CONCENTRATIONS.contains(&key.as_str()) {
            match INDEX_PREFIXES.iter().find_map(|prefix| index.strip_prefix(prefix)) {
                Some(species) => return Ok(Reference::Species(self.species(species, &place)?)),
                None if !self.assigned.contains(&key) => {
                    return Err(
                        place.unsupported("a concentration by its number; write `C(ind_NAME)`")
                    );
                }
                None => {}
            }
        }
        let name = if shown.to_uppercase().starts_with(&format!("{key}_")) {
            shown
        } else {
            format!("{name}_{shown}")
        };
        Ok(Reference::Variable { key: format!("{key}({index})"), name })
    }

    pub fn formula(&mut self, tokens: &mut Tokens) -> Result<Expr, Error> {
        Ok(self.sum(tokens, 0)?.0)
    }

    fn sum(&mut self, tokens: &mut Tokens, depth: usize) -> Result<Typed, Error> {
        let mut left = self.product(tokens, depth)?;
        while let Token::Mark(operator @ ("+" | "-")) = tokens.peek() {
            tokens.next();
            let right = self.product(tokens, depth)?;
            left = self.combine(left, operator, right, tokens);
        }
        Ok(left)
    }

    fn product(&mut self, tokens: &mut Tokens, depth: usize) -> Result<Typed, Error> {
        let mut left = self.factor(tokens, depth)?;
        while let Token::Mark(operator @ ("*" | "/")) = tokens.peek() {
            tokens.next();
            let right = self.factor(tokens, depth)?;
            left = self.combine(left, operator, right, tokens);
        }
        Ok(left)
    }

    fn factor(&mut self, tokens: &mut Tokens, depth: usize) -> Result<Typed, Error> {
        if depth > limits::DEPTH {
            return Err(limits::exceeded(
                &tokens.place(),
                "the nesting of this formula",
                limits::DEPTH,
            ));
        } else if tokens.eat("-") {
            return self.factor(tokens, depth + 1).map(|(value, is_integer)| (-value, is_integer));
        } else if tokens.eat("+") {
            return self.factor(tokens, depth + 1);
        }
        let base = self.atom(tokens, depth + 1)?;
        if !tokens.eat("**") && !tokens.eat("^") {
            return Ok(base);
        }
        let exponent = self.factor(tokens, depth + 1)?;
        Ok(self.combine(base, "**", exponent, tokens))
    }

    fn combine(&mut self, left: Typed, operator: &str, right: Typed, tokens: &Tokens) -> Typed {
        if let (&(Expr::Number(left), true), &(Expr::Number(right), true)) = (&left, &right) {
            let exact = match operator {
                "+" => left + right,
                "-" => left - right,
                "*" => left * right,
                "/" => left / right,
                _ => left.powf(right),
            };
            if exact.trunc() != exact {
                let message = format!(
                    "{left}{operator}{right} is taken as {}, as in Fortran and C, since both are integers",
                    exact.trunc() + 0.0
                );
                self.draft.warn(&tokens.place(), message);
            }
            return (exact.trunc().into(), true);
        }
        let value = match operator {
            "+" => left.0 + right.0,
            "-" => left.0 - right.0,
            "*" => left.0 * right.0,
            "/" => left.0 / right.0,
            _ => power(left.0, right.0),
        };
        (value, false)
    }

    fn atom(&mut self, tokens: &mut Tokens, depth: usize) -> Result<Typed, Error> {
        let place = tokens.place();
        match tokens.peek() {
            Token::Number(value, _) if !value.is_finite() => {
                Err(place.error("this number is too large"))
            }
            Token::Number(value, is_integer) => {
                tokens.next();
                Ok((value.into(), is_integer))
            }
            Token::Mark("(") => {
                tokens.next();
                let inner = self.sum(tokens, depth)?;
                tokens.expect(")").map(|()| inner)
            }
            Token::Name(name) => {
                let (key, mut ahead) = (name.to_uppercase(), tokens.clone());
                ahead.next();
                if ahead.eat("(")
                    && !self.own_functions.contains(&key)
                    && (intrinsic(&key).is_some() || rate_laws::exists(&key))
                {
                    *tokens = ahead;
                    let mut arguments = vec![self.sum(tokens, depth)?.0];
                    while tokens.eat(",") {
                        arguments.push(self.sum(tokens, depth)?.0);
                    }
                    tokens.expect(")")?;
                    return Ok((self.call(name, arguments, &place)?, false));
                }
                Ok(match self.reference(tokens)? {
                    Reference::Species(symbol) => (symbol.into(), false),
                    Reference::Variable { key, name } => match self.integers.get(&key) {
                        Some(&value) => (value.into(), true),
                        None => (self.variable(&key, &name, &place), false),
                    },
                })
            }
            _ => Err(tokens.expected("a number, a name or `(`")),
        }
    }

    fn call(&mut self, name: &str, mut arguments: Vec<Expr>, place: &Place) -> Result<Expr, Error> {
        let key = name.to_uppercase();
        let Some(function) = intrinsic(&key) else {
            return rate_laws::call(&key, arguments, place, self);
        };
        Ok(match (function, arguments.len()) {
            // The second argument is a kind.
            ("real", 1 | 2) => arguments.swap_remove(0),
            ("pow", 2) => power(arguments.remove(0), arguments.remove(0)),
            ("min" | "max", 2..) | ("rem" | "atan2", 2) => Expr::Builtin(function, arguments),
            (_, 1) if !["pow", "min", "max", "rem", "atan2"].contains(&function) => {
                builtin(function, arguments.remove(0))
            }
            (_, count) => {
                return Err(place.error(format!("{} does not take {count} arguments", quote(name))));
            }
        })
    }
}

/// The language's name for a function of Fortran or C.
fn intrinsic(key: &str) -> Option<&'static str> {
    #[rustfmt::skip]
    const SPELLINGS: [(&str, &str); 21] = [
        ("exp", "EXP DEXP"), ("ln", "LOG DLOG ALOG"), ("log10", "LOG10 DLOG10 ALOG10"), ("sqrt", "SQRT DSQRT"),
        ("abs", "ABS DABS FABS"), ("sin", "SIN DSIN"), ("cos", "COS DCOS"), ("tan", "TAN DTAN"),
        ("asin", "ASIN DASIN"), ("acos", "ACOS DACOS"), ("atan", "ATAN DATAN"), ("atan2", "ATAN2 DATAN2"),
        ("sinh", "SINH"), ("cosh", "COSH"), ("tanh", "TANH"), ("trunc", "AINT DINT TRUNC"),
        ("min", "MIN DMIN1 AMIN1 FMIN"), ("max", "MAX DMAX1 AMAX1 FMAX"), ("rem", "MOD DMOD AMOD FMOD"),
        ("pow", "POW"), ("real", "REAL DBLE FLOAT SNGL"),
    ];
    SPELLINGS.iter().find(|row| row.1.split(' ').any(|own| own == key)).map(|row| row.0)
}
