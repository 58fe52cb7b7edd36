//! Files as people save them.

use crate::error::{Error, Place, quote};
use crate::limits;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// A file's text, with `\n` at the end of each line.
pub struct Source {
    pub path: Rc<Path>,
    pub text: String,
    line_ends: Vec<usize>,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let text = read_text(path)?;
        let line_ends = text.match_indices('\n').map(|own| own.0).collect();
        Ok(Self { path: path.into(), text, line_ends })
    }

    pub fn place(&self, offset: usize) -> Place {
        self.line(self.line_ends.partition_point(|&end| end < offset) + 1)
    }

    pub fn line(&self, line: usize) -> Place {
        Place { file: self.path.clone(), line }
    }
}

/// The text of a file in UTF-8, UTF-16 or Latin-1.
///
/// # Errors
/// If it cannot be read, is too large, or is not text.
pub fn read_text(path: &Path) -> Result<String, Error> {
    let refuse = |message: String| Error::in_file(path, message);
    let unreadable = |cause: std::io::Error| refuse(format!("cannot read the file: {cause}"));
    let too_large = || refuse(format!("its size exceeds the limit of {} MiB", limits::BYTES >> 20));
    // Opening a named pipe would wait for a writer.
    let metadata = std::fs::metadata(path).map_err(unreadable)?;
    if !metadata.is_file() {
        return Err(refuse("this is not a regular file".to_owned()));
    } else if metadata.len() > limits::BYTES as u64 {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    let file = std::fs::File::open(path).map_err(unreadable)?;
    file.take(limits::BYTES as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() > limits::BYTES {
        return Err(too_large());
    }
    let text = decode(&bytes).map_err(|message| refuse(message.to_owned()))?;
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}

fn decode(bytes: &[u8]) -> Result<String, &'static str> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let (pairs, rest) = bytes.as_chunks();
        let text: Result<String, _> = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
        text.ok().filter(|_| rest.is_empty()).ok_or("the file is neither UTF-8 nor whole UTF-16")
    };
    let text = match bytes {
        [0x1f, 0x8b, ..] | [b'P', b'K', 3, 4, ..] => {
            return Err("the file is compressed; unpack it first");
        }
        // Without a byte-order mark, the first letter is ASCII in every format.
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(u16::from_be_bytes)?,
        _ => {
            // A byte that is not UTF-8 is Latin-1, also in a file that mixes the two.
            let chunks = bytes.utf8_chunks();
            chunks
                .flat_map(|own| {
                    own.valid().chars().chain(own.invalid().iter().copied().map(char::from))
                })
                .collect()
        }
    };
    if text.contains('\0') { Err("the file is not text") } else { Ok(text) }
}

/// The files that one import has read.
pub struct Files {
    pub paths: Vec<PathBuf>,
    opened: usize,
    bytes: usize,
}

impl Files {
    pub fn new(first: &Source) -> Self {
        Self { paths: vec![first.path.to_path_buf()], opened: 1, bytes: first.text.len() }
    }

    /// Where the file is that another names at `place`: beside that one, beside the first, or in `more`.
    pub fn find(
        &self,
        name: &str,
        place: &Place,
        more: &[PathBuf],
    ) -> Result<Option<PathBuf>, Error> {
        if Path::new(name).has_root() || name.contains(':') {
            return Err(place.error(format!("{} is not a relative path", quote(name))));
        }
        let beside = [&*place.file, &self.paths[0]].into_iter().filter_map(Path::parent);
        let folders = beside.chain(more.iter().map(PathBuf::as_path));
        Ok(folders.map(|folder| folder.join(name)).find(|path| path.is_file()))
    }

    pub fn open(&mut self, path: &Path, place: &Place) -> Result<Source, Error> {
        let source = Source::open(path)?;
        self.opened += 1;
        self.bytes += source.text.len();
        if self.opened > limits::FILES {
            return Err(limits::exceeded(place, "the number of included files", limits::FILES));
        } else if self.bytes > limits::BYTES {
            return Err(limits::exceeded(place, "the size in bytes of all files", limits::BYTES));
        } else if !self.paths.iter().any(|known| known == path) {
            self.paths.push(path.to_owned());
        }
        Ok(source)
    }
}
