//! The names of variables, parameters and events.

use core::fmt;

/// A declared name and its place in a flat list.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    /// As it was declared.
    pub name: &'static str,
    /// The position of its first entry in the list.
    pub offset: usize,
    /// No, one or two dimensions.
    pub shape: &'static [usize],
}

/// A declared name, with indices if it is an array.
#[derive(Clone, Copy, Debug)]
pub struct Name {
    name: &'static str,
    dimensions: u8,
    indices: [u32; 2],
}

impl Name {
    /// The flat index of a name such as `k[2]`.
    #[cfg(feature = "std")]
    pub fn find(fields: impl Iterator<Item = Field> + Clone, name: &str) -> Option<usize> {
        let name = name.replace(' ', "");
        let field = fields.clone().find(|field| name.split('[').next() == Some(field.name))?;
        let mut indices = field.offset..field.offset + field.shape.iter().product::<usize>();
        indices.find(|&index| std::format!("{}", Name::among(fields.clone(), index)) == name)
    }

    /// The name without its indices.
    pub fn stem(self) -> &'static str {
        self.name
    }

    pub const fn plain(name: &'static str) -> Self {
        Self { name, dimensions: 0, indices: [0; 2] }
    }

    pub const fn indexed(name: &'static str, index: usize) -> Self {
        Self { name, dimensions: 1, indices: [index as u32, 0] }
    }

    /// The entry at a flat `index` of the list that `fields` make up.
    pub fn among(fields: impl Iterator<Item = Field>, index: usize) -> Self {
        let Some(field) = fields.take_while(|field| field.offset <= index).last() else {
            return Self::indexed("u", index);
        };
        let within = index - field.offset;
        match *field.shape {
            [] => Self::plain(field.name),
            [_, columns] => {
                let indices = [(within / columns) as u32, (within % columns) as u32];
                Self { name: field.name, dimensions: 2, indices }
            }
            _ => Self::indexed(field.name, within),
        }
    }
}

impl fmt::Display for Name {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name)?;
        self.indices[..self.dimensions.into()].iter().try_for_each(|index| write!(out, "[{index}]"))
    }
}
