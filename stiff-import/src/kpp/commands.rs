//! Commands, comments and included files. The statements of each section are gathered as text.

use super::tokens::Statement;
use crate::draft::Draft;
use crate::error::{Error, Place, quote};
use crate::limits;
use crate::source::Source;
use std::path::PathBuf;

/// Sections that only check or print, and commands whose one argument only steers KPP's own code.
const IGNORED_SECTIONS: &str = "ATOMS CHECK LOOKAT MONITOR TRANSPORT";
const IGNORED_FLAGS: &str =
    "CHECKALL LOOKATALL TRANSPORTALL WRITE_ATM WRITE_SPC WRITE_MAT WRITE_OPT";
const IGNORED_OPTIONS: &str = "AUTOREDUCE DECLARE DOUBLE DRIVER DUMMYINDEX EQNTAGS FLUX FUNCTION GRAPH HESSIAN INTEGRATOR \
    INTFILE JACOBIAN MEX MINVERSION REORDER SPARSEDATA STOCHASTIC STOICMAT UPPERCASEF90 XGRID YGRID ZGRID";

#[derive(Clone, Copy, PartialEq)]
pub enum Section {
    Declare { is_fixed: bool },
    Change { is_fixed: bool },
    Equations,
    InitialValues,
    Ignored,
}

pub struct Inline {
    /// Such as `F90_RCONST`.
    pub kind: String,
    pub text: String,
    pub place: Place,
}

#[derive(Default)]
pub struct Sections {
    pub species: Vec<(Section, Statement)>,
    pub equations: Vec<Statement>,
    pub initial_values: Vec<Statement>,
    pub inlines: Vec<Inline>,
    pub language: String,
}

struct Reader<'a> {
    draft: &'a mut Draft,
    sections: Sections,
    /// It goes on into an included file, and out of it.
    section: Option<Section>,
    open_files: Vec<PathBuf>,
}

pub fn read(source: Source, draft: &mut Draft) -> Result<Sections, Error> {
    let mut reader =
        Reader { draft, sections: Sections::default(), section: None, open_files: Vec::new() };
    reader.file(&source)?;
    Ok(reader.sections)
}

/// A position in a file.
struct Cursor<'a> {
    source: &'a Source,
    rest: &'a str,
}

impl<'a> Cursor<'a> {
    fn place(&self) -> Place {
        self.source.place(self.source.text.len() - self.rest.len())
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }

    fn take_while(&mut self, test: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(|letter| !test(letter)).unwrap_or(self.rest.len()))
    }

    fn comment(&mut self) -> Result<Option<&'a str>, Error> {
        if self.rest.starts_with("//") {
            return Ok(Some(self.take_while(|letter| letter != '\n').trim_start_matches('/')));
        } else if !self.rest.starts_with('{') {
            return Ok(None);
        }
        let end =
            self.rest.find('}').ok_or_else(|| self.place().error("this comment has no `}`"))?;
        Ok(Some(&self.take(end + 1)[1..end]))
    }

    /// The comments up to the next word, or only those on this line.
    fn comments(&mut self, stays_on_line: bool) -> Result<String, Error> {
        let mut text = String::new();
        loop {
            self.take_while(|letter| letter.is_whitespace() && !(stays_on_line && letter == '\n'));
            let Some(comment) = self.comment()? else { return Ok(text) };
            // A row of stars or dashes, or an empty comment, ends a paragraph.
            text += &if comment.contains(char::is_alphanumeric) {
                comment.replace('\n', " ") + " "
            } else {
                "\n".to_owned()
            };
        }
    }

    fn argument(&mut self, command: &str) -> Result<&'a str, Error> {
        let place = self.place();
        self.comments(false)?;
        let argument = self.take_while(|letter| !letter.is_whitespace() && !"{;#".contains(letter));
        if argument.is_empty() {
            Err(place.error(format!("#{command} needs an argument")))
        } else {
            Ok(argument)
        }
    }

    fn statement(&mut self) -> Result<Statement, Error> {
        let (place, mut text) = (self.place(), String::new());
        loop {
            text += self.take_while(|letter| !";{/#".contains(letter));
            if let Some(comment) = self.comment()? {
                text.extend(comment.matches('\n').chain([" "]));
            } else if self.rest.starts_with('/') {
                text += self.take(1);
            } else if self.rest.starts_with(';') {
                self.take(1);
                return Ok(Statement { text, place, doc: self.comments(true)? });
            } else {
                return Err(place.error("this statement has no `;`"));
            }
        }
    }
}

impl Reader<'_> {
    fn file(&mut self, source: &Source) -> Result<(), Error> {
        self.open_files
            .push(source.path.canonicalize().unwrap_or_else(|_| source.path.to_path_buf()));
        let mut cursor = Cursor { source, rest: &source.text };
        self.draft.doc += &(cursor.comments(false)? + "\n");
        while !cursor.rest.is_empty() {
            if cursor.rest.starts_with('#') {
                self.command(&mut cursor)?;
            } else {
                let section = self.section.ok_or_else(|| {
                    cursor.place().error("expected a command, such as #DEFVAR or #EQUATIONS")
                })?;
                let statement = cursor.statement()?;
                match section {
                    _ if statement.text.trim().is_empty() => {}
                    Section::Declare { .. } | Section::Change { .. } => {
                        self.sections.species.push((section, statement))
                    }
                    Section::Equations => self.sections.equations.push(statement),
                    Section::InitialValues => self.sections.initial_values.push(statement),
                    Section::Ignored
                        if statement.text.contains(':') && statement.text.contains('=') =>
                    {
                        return Err(statement
                            .place
                            .error("this equation stands outside #EQUATIONS"));
                    }
                    Section::Ignored => {}
                }
            }
            cursor.comments(false)?;
        }
        self.open_files.pop();
        Ok(())
    }

    fn command(&mut self, cursor: &mut Cursor) -> Result<(), Error> {
        let place = cursor.place();
        cursor.take(1);
        let command = cursor
            .take_while(|letter| letter.is_ascii_alphanumeric() || letter == '_')
            .to_uppercase();
        let is_among = |list: &str| list.split(' ').any(|own| own == command);
        self.section = match command.as_str() {
            "DEFVAR" | "DEFRAD" | "DEFFIX" => {
                Some(Section::Declare { is_fixed: command == "DEFFIX" })
            }
            "SETVAR" | "SETRAD" | "SETFIX" => {
                Some(Section::Change { is_fixed: command == "SETFIX" })
            }
            "EQUATIONS" => Some(Section::Equations),
            "INITVALUES" | "INITIALIZE" => Some(Section::InitialValues),
            "INCLUDE" => return self.include(cursor.argument(&command)?, &place),
            "MODEL" => return self.include(&format!("{}.def", cursor.argument(&command)?), &place),
            "INLINE" => return self.inline(cursor),
            "FAMILIES" => {
                self.draft
                    .warn(&place, "#FAMILIES only adds tallies to KPP's output, and is left out");
                Some(Section::Ignored)
            }
            "LANGUAGE" | "USE" => {
                self.sections.language = cursor.argument(&command)?.to_uppercase();
                return Ok(());
            }
            _ if is_among(IGNORED_SECTIONS) => Some(Section::Ignored),
            _ if is_among(IGNORED_FLAGS) => return Ok(()),
            _ if is_among(IGNORED_OPTIONS) => return cursor.argument(&command).map(drop),
            _ => {
                return Err(
                    place.unsupported(format!("the command {}", quote(&format!("#{command}"))))
                );
            }
        };
        Ok(())
    }

    fn include(&mut self, name: &str, place: &Place) -> Result<(), Error> {
        let models = Vec::from_iter(
            std::env::var_os("KPP_HOME").map(|home| PathBuf::from(home).join("models")),
        );
        let find = |name: &str| self.draft.files.find(name, place, &models);
        let Some(path) = find(name)?.or(find(&format!("{name}.kpp"))?) else {
            // KPP's own list of elements, which serves only its check of mass balance.
            let is_atoms = ["atoms", "atoms.kpp"].iter().any(|own| own.eq_ignore_ascii_case(name));
            return if is_atoms {
                Ok(())
            } else {
                Err(place.error(format!("cannot find the included file {}", quote(name))))
            };
        };
        if path.canonicalize().is_ok_and(|path| self.open_files.contains(&path)) {
            return Err(
                place.error(format!("a cycle of includes: {} includes itself", quote(name)))
            );
        } else if self.open_files.len() >= limits::DEPTH {
            return Err(limits::exceeded(place, "the nesting of included files", limits::DEPTH));
        }
        let source = self.draft.files.open(&path, place)?;
        self.file(&source)
    }

    fn inline(&mut self, cursor: &mut Cursor) -> Result<(), Error> {
        const END: &str = "#ENDINLINE";
        let kind = cursor.argument("INLINE")?.to_uppercase();
        cursor.comments(true)?;
        let (place, rest) = (cursor.place(), cursor.rest);
        let is_end = |at: &usize| {
            rest.get(*at..at + END.len()).is_some_and(|own| own.eq_ignore_ascii_case(END))
        };
        let end = rest.match_indices('#').map(|own| own.0).find(is_end);
        let text =
            cursor.take(end.ok_or_else(|| place.error("#INLINE has no #ENDINLINE"))?).to_owned();
        cursor.take(END.len());
        self.sections.inlines.push(Inline { kind, text, place });
        Ok(())
    }
}
