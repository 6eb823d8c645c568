//! What the user asked to have read: files, folders, archives and standard input.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use super::archive::{self, Member};
use super::{Input, reader};
use crate::capture::{Progress, Source};

/// File names that promise a capture, so that a damaged one is an error and is not left out.
const CAPTURE_EXTENSIONS: [&str; 9] =
    ["pcap", "pcapng", "cap", "ntar", "nmf", "qmdl", "dlf", "sdm", "sdmraw"];
const MAX_NAMES_IN_NOTE: usize = 10;

/// Turns arguments into inputs, with a note for each folder in which files were left out.
///
/// `-` is standard input. Folders and zip archives are walked in sorted order. A path that
/// cannot be read stays an input, so that opening it reports why.
pub fn find_inputs(paths: &[PathBuf]) -> (Vec<Input>, Vec<String>) {
    let (mut inputs, mut notes) = (Vec::new(), Vec::new());
    for path in paths {
        if path.as_os_str() == "-" {
            // Two readers would each get a part of it.
            if !inputs.contains(&Input::Stdin) {
                inputs.push(Input::Stdin);
            }
            continue;
        }
        let mut walk = Walk::default();
        if path.is_dir() {
            walk.folder(path);
        } else if let Some(members) = archive::members(path) {
            walk.archive(members);
        }
        notes.extend(walk.note(path));
        if walk.found.is_empty() {
            walk.found.push(Input::File(path.clone()));
        }
        inputs.append(&mut walk.found);
    }
    (inputs, notes)
}

#[derive(Default)]
struct Walk {
    found: Vec<Input>,
    left_out: Vec<PathBuf>,
    /// Symbolic links can lead in a circle.
    visited: HashSet<PathBuf>,
}

impl Walk {
    fn folder(&mut self, folder: &Path) {
        if !self.visited.insert(fs::canonicalize(folder).unwrap_or_else(|_| folder.into())) {
            return;
        }
        let Ok(mut entries) = fs::read_dir(folder).and_then(Iterator::collect::<Result<Vec<_>, _>>)
        else {
            return self.found.push(Input::File(folder.into()));
        };
        entries.sort_by_cached_key(fs::DirEntry::file_name);
        for entry in entries {
            let path = entry.path();
            let hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
            let kind = entry.file_type().and_then(|kind| match kind.is_symlink() {
                true => fs::metadata(&path).map(|target| target.file_type()),
                false => Ok(kind),
            });
            let named = !hidden && is_named_as_capture(&path);
            match kind {
                Ok(kind) if kind.is_dir() && !hidden => self.folder(&path),
                // Opening a pipe or a device could block for ever.
                Ok(kind) if !kind.is_file() => self.left_out.push(path),
                Ok(_) => self.file(path, named, hidden),
                Err(_) if named => self.found.push(Input::File(path)),
                Err(_) => self.left_out.push(path),
            }
        }
    }

    fn file(&mut self, path: PathBuf, is_named: bool, is_hidden: bool) {
        if let Some(members) = (!is_hidden).then(|| archive::members(&path)).flatten() {
            // An office document is a zip archive too, and is left out as one file.
            let (found, left_out) = (self.found.len(), self.left_out.len());
            self.archive(members);
            if self.found.len() == found {
                self.left_out.truncate(left_out);
                self.left_out.push(path);
            }
        } else if is_named || reader::may_be_capture(Source::file(&path, &Progress::default())) {
            self.found.push(Input::File(path));
        } else {
            self.left_out.push(path);
        }
    }

    fn archive(&mut self, members: Vec<Member>) {
        for member in members {
            let is_hidden = member.is_hidden();
            let is_wanted = member.is_refused()
                || is_named_as_capture(Path::new(&member.name))
                || reader::may_be_capture(member.source(&Progress::default()));
            let input = Input::Member(Box::new(member));
            match is_wanted && !is_hidden {
                true => self.found.push(input),
                false => self.left_out.push(input.name().into()),
            }
        }
    }

    fn note(&self, folder: &Path) -> Option<String> {
        let names = self.left_out.iter().take(MAX_NAMES_IN_NOTE);
        let names: Vec<_> =
            names.map(|path| path.strip_prefix(folder).unwrap_or(path).to_string_lossy()).collect();
        let more = match self.left_out.len() - names.len() {
            0 => String::new(),
            count => format!(" and {count} more"),
        };
        (!names.is_empty()).then(|| {
            let (folder, names) = (folder.display(), names.join(", "));
            format!("{folder}: left out, as neither capture nor log: {names}{more}")
        })
    }
}

/// Also `a.pcap.gz`, and `a.pcap3` as tcpdump numbers a ring buffer.
fn is_named_as_capture(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let name = name.strip_suffix(".gz").or(name.strip_suffix(".zst")).unwrap_or(&name);
    name.rsplit_once('.').is_some_and(|(_, extension)| {
        CAPTURE_EXTENSIONS.contains(&extension.trim_end_matches(|c: char| c.is_ascii_digit()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folder_keeps_captures_by_content_or_name_and_notes_the_rest() {
        let folder = tempfile::tempdir().unwrap();
        let at = |name: &str| folder.path().join(name);
        fs::create_dir(at("b")).unwrap();
        fs::write(at("b/trace"), [0xd4, 0xc3, 0xb2, 0xa1]).unwrap();
        fs::write(at("c.pcap"), "").unwrap();
        fs::write(at("a.esp_sa"), "\"IPv4\",\"*\"").unwrap();
        #[cfg(unix)]
        std::os::unix::fs::symlink(folder.path(), at("b/loop")).unwrap();
        let (inputs, notes) = find_inputs(&[folder.path().into(), "-".into(), "-".into()]);
        assert_eq!(inputs, [Input::File(at("b/trace")), Input::File(at("c.pcap")), Input::Stdin]);
        assert!(notes.len() == 1 && notes[0].ends_with(": a.esp_sa"), "{notes:?}");
    }

    #[test]
    fn folder_without_captures_fails_when_opened() {
        let folder = tempfile::tempdir().unwrap();
        let (inputs, _) = find_inputs(&[folder.path().into()]);
        let error = reader::Reader::open(&inputs[0]).err().unwrap();
        assert!(error.to_string().contains("holds no capture"), "{error}");
    }
}
