//! A file that a command writes: never one that it reads, and whole or not at all.

use std::fs::{self, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use super::failure::Failure;
use crate::Options;
use crate::input::Input;

pub(super) const BUFFER_BYTES: usize = 1 << 16;
const MAX_LINKS: usize = 40;

/// Every file that a run reads.
pub(super) fn sources(inputs: &[Input], options: &Options) -> Vec<PathBuf> {
    fn paths(input: &Input) -> Vec<PathBuf> {
        match input {
            Input::File(path) => vec![path.clone()],
            Input::Member(member) => vec![member.archive.clone()],
            // The shell may have opened a file there.
            Input::Stdin => vec!["/dev/stdin".into()],
            Input::Merged(parts) => parts.iter().flat_map(paths).collect(),
        }
    }
    let setup = options.config.iter().chain(&options.keys).cloned();
    inputs
        .iter()
        .flat_map(paths)
        .chain(setup)
        .chain(key_files(options).into_iter().flatten())
        .collect()
}

/// Those that the config names. Its mistakes are reported when it is loaded.
fn key_files(options: &Options) -> Option<Vec<PathBuf>> {
    #[derive(serde::Deserialize)]
    struct Keys {
        keys: Vec<PathBuf>,
    }
    // A pipe can be read only once.
    let config = options.config.as_deref().filter(|path| path.is_file())?;
    let Keys { keys } = toml::from_str(&fs::read_to_string(config).ok()?).ok()?;
    Some(keys.iter().map(|file| folder_of(config).join(file)).collect())
}

pub(super) struct Target {
    /// As the user wrote it.
    name: PathBuf,
    /// With symbolic links followed, so that they survive.
    path: PathBuf,
    /// A device or a pipe, which is written in place.
    is_stream: bool,
    /// The Unix permissions of a new file, before the umask is applied.
    mode: u32,
}

impl Target {
    /// Refuses what cannot or must not be written, before any work is done. Makes its folder.
    pub(super) fn plan(name: &Path, sources: &[PathBuf]) -> Result<Target, Failure> {
        let refuse = |cause: &str, remedy: &str| {
            Failure::Usage(format!("cannot write {}: {cause}\n  help: {remedy}", name.display()))
        };
        let existing = fs::metadata(name).ok();
        if name.is_dir() || name.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(refuse("it is a folder", "name a file in it"));
        }
        if existing.as_ref().is_some_and(|file| !file.is_file()) {
            return Ok(Target { name: name.into(), path: name.into(), is_stream: true, mode: 0 });
        }
        if existing.is_some() && sources.iter().any(|source| is_same_file(source, name)) {
            return Err(refuse("this run reads that file", "choose another name"));
        }
        if existing.is_some_and(|file| file.permissions().readonly()) {
            return Err(refuse("it is read-only", "make it writable, or choose another name"));
        }
        let elsewhere =
            |cause: &str| refuse(cause, "choose a folder in which you can create files");
        let unusable = |error: io::Error| elsewhere(&error.kind().to_string());
        let mut folders = folder_of(name).ancestors();
        if let Some(file) = folders.find(|it| it.exists()).filter(|it| !it.is_dir()) {
            return Err(elsewhere(&format!("{} is no folder", file.display())));
        }
        fs::create_dir_all(folder_of(name)).map_err(unusable)?;
        let path = resolve(name).map_err(unusable)?;
        let target = Target { name: name.into(), path, is_stream: false, mode: 0o666 };
        target.draft().map_err(unusable)?;
        Ok(target)
    }

    /// A new file will be for its owner's eyes only.
    pub(super) fn for_secrets(self) -> Target {
        Target { mode: 0o600, ..self }
    }

    /// Whether one would replace the other.
    pub(super) fn collides_with(&self, other: &Target) -> bool {
        !self.is_stream && self.path == other.path
    }

    /// The old file is replaced only once `content` has succeeded.
    pub(super) fn write<T>(
        &self,
        content: impl FnOnce(&mut dyn Write) -> io::Result<T>,
    ) -> Result<T, Failure> {
        let fill = |file: &fs::File| {
            let mut out = BufWriter::with_capacity(BUFFER_BYTES, file);
            content(&mut out).and_then(|value| out.flush().map(|()| value))
        };
        let written = match self.is_stream {
            true => OpenOptions::new().write(true).open(&self.path).and_then(|file| fill(&file)),
            false => self.draft().and_then(|draft| {
                let value = fill(draft.as_file())?;
                if let Ok(old) = fs::metadata(&self.path) {
                    draft.as_file().set_permissions(old.permissions())?;
                }
                // Some file systems report a full disk only now.
                draft.as_file().sync_data()?;
                draft.persist(&self.path)?;
                Ok(value)
            }),
        };
        written.map_err(|error| {
            if error.kind() == io::ErrorKind::BrokenPipe {
                return Failure::Output(error);
            }
            let kept = if self.path.is_file() { "; the old file is unchanged" } else { "" };
            Failure::Usage(format!(
                "cannot write {}: {error}{kept}\n  help: make room, or write it elsewhere",
                self.name.display()
            ))
        })
    }

    /// A hidden file beside the target, which is removed when dropped.
    fn draft(&self) -> io::Result<tempfile::NamedTempFile> {
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(self.mode));
        builder.prefix(".imstrace-").tempfile_in(folder_of(&self.path))
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// As `canonicalize`, for a file that need not exist yet.
fn resolve(name: &Path) -> io::Result<PathBuf> {
    let mut path = name.to_owned();
    for _ in 0..MAX_LINKS {
        let folder = folder_of(&path).canonicalize()?;
        match fs::read_link(&path) {
            Ok(link) => path = folder.join(link),
            Err(_) => return Ok(folder.join(path.file_name().ok_or(io::ErrorKind::InvalidInput)?)),
        }
    }
    Err(io::ErrorKind::InvalidFilename.into())
}

#[cfg(unix)]
fn is_same_file(a: &Path, b: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |path: &Path| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
    identity(a).is_some_and(|a| Some(a) == identity(b))
}

#[cfg(not(unix))]
fn is_same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn failed_write_leaves_the_old_file_and_no_draft() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("report.json");
        fs::write(&path, "old").unwrap();
        let failure = Target::plan(&path, &[]).unwrap().write(|out| {
            out.write_all(&[b'x'; 2 * BUFFER_BYTES])?;
            Err::<(), _>(io::ErrorKind::StorageFull.into())
        });
        assert!(failure.unwrap_err().to_string().contains("the old file is unchanged"));
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[cfg(unix)]
    #[test]
    fn link_and_permissions_survive_and_a_linked_source_is_refused() {
        use std::os::unix::fs::{PermissionsExt, symlink};
        let folder = tempfile::tempdir().unwrap();
        let [real, link] = ["real", "link"].map(|name| folder.path().join(name));
        fs::write(&real, "old").unwrap();
        fs::set_permissions(&real, PermissionsExt::from_mode(0o640)).unwrap();
        symlink("real", &link).unwrap();
        assert!(Target::plan(&link, std::slice::from_ref(&real)).is_err());
        Target::plan(&link, &[]).unwrap().write(|out| out.write_all(b"new")).unwrap();
        assert!(link.is_symlink() && fs::read_to_string(&real).unwrap() == "new");
        assert_eq!(real.metadata().unwrap().permissions().mode() & 0o777, 0o640);
    }
}
