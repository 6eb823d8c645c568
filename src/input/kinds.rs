//! What can be read as one capture.

use std::path::PathBuf;

use super::archive::Member;

/// Something that is read as one capture.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Input {
    File(PathBuf),
    Member(Box<Member>),
    Stdin,
    /// Interleaved by time, and numbered anew as `mergecap` does.
    Merged(Vec<Input>),
}

impl Input {
    /// What reports call this input.
    pub fn name(&self) -> String {
        match self {
            Input::File(path) => path.display().to_string(),
            Input::Member(member) => format!("{}{}", member.archive.display(), member.name),
            Input::Stdin => "-".into(),
            Input::Merged(parts) => match &parts[..] {
                [first, _, _, _, ..] => format!("{} + {} more", first.name(), parts.len() - 1),
                _ => parts.iter().map(Input::name).collect::<Vec<_>>().join(" + "),
            },
        }
    }
}
