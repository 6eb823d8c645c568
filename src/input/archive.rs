//! Zip archives, whose members are read where they lie. Nothing is unpacked by name.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use flate2::read::DeflateDecoder;
use rawzip::{
    CompressionMethod, FileReader, RECOMMENDED_BUFFER_SIZE, RangeReader, ZipArchive,
    ZipArchiveEntryWayfinder,
};

use crate::capture::{Counted, OpenError, Progress, Source};

/// These three hold for an archive together with those inside it.
const MAX_ENTRIES: usize = 65_536;
const MAX_UNPACKED_BYTES: u64 = 64 << 30;
const MAX_INNER_ARCHIVES: usize = 64;
/// An inner archive is copied to a file without a name, since it is read from its end.
const MAX_COPIED_BYTES: u64 = 1 << 30;
const MAX_DEPTH: usize = 3;
const MAX_NAME_CHARACTERS: usize = 512;
const UNPACK: &str = "unpack it and give the folder";

type Zip = ZipArchive<Arc<FileReader>>;

/// Why a member, or the rest of an archive, is not read: what it is, and the remedy.
type Refusal = (&'static str, &'static str);

const DAMAGED: Refusal =
    ("a zip archive that is cut off or damaged", "copy it again, or repair it with `zip -FF`");

const UNLISTED: Refusal = (
    "a zip archive with data before its first member, as when two are joined",
    "give each archive by itself, or repair it with `zip -FF`",
);

pub(super) fn has_magic(prefix: &[u8]) -> bool {
    // The last is an archive without members.
    [b"PK\x03\x04", b"PK\x07\x08", b"PK\x05\x06"].iter().any(|magic| prefix.starts_with(*magic))
}

/// One file in a zip archive.
#[derive(Clone, Debug)]
pub struct Member {
    /// The outermost archive.
    pub archive: PathBuf,
    /// The names within it, as one path. It is only ever shown.
    pub(super) name: String,
    place: Result<Place, Refusal>,
}

#[derive(Clone, Debug)]
struct Place {
    /// Of the inner archive that holds it. The outermost is opened anew, to spare descriptors.
    copy: Option<ZipFile>,
    entry: ZipArchiveEntryWayfinder,
    is_deflated: bool,
}

impl PartialEq for Member {
    fn eq(&self, other: &Member) -> bool {
        (&self.archive, &self.name) == (&other.archive, &other.name)
    }
}

impl Eq for Member {}

fn locate(file: Arc<FileReader>, length: u64, buffer: &mut [u8]) -> Result<Zip, Refusal> {
    rawzip::ZipLocator::new().locate_in_reader(file, buffer, length).map_err(|_| DAMAGED)
}

impl Member {
    /// Its size within the archive.
    pub fn packed_bytes(&self) -> u64 {
        self.place.as_ref().map_or(0, |place| place.entry.compressed_size_hint())
    }

    /// Whether it lies in a hidden folder, or is what macOS adds to an archive.
    pub(super) fn is_hidden(&self) -> bool {
        let (folders, file) = self.name.rsplit_once('/').unwrap_or_default();
        let is_hidden =
            |name: &str| name == "__MACOSX" || name.starts_with('.') && !matches!(name, "." | "..");
        file.starts_with("._") || folders.split('/').any(is_hidden)
    }

    pub(super) fn is_refused(&self) -> bool {
        self.place.is_err()
    }

    pub(super) fn source(&self, progress: &Progress) -> Result<Source, OpenError> {
        let progress = progress.clone();
        Source::decompress(Box::new(self.open(|input| Counted { input, progress })?), Some("zip"))
    }

    /// `count` wraps the packed bytes. Reading fails at a wrong checksum or beyond the stated size.
    fn open<R: Read + Send + 'static>(
        &self,
        count: impl FnOnce(RangeReader<Arc<FileReader>>) -> R,
    ) -> Result<impl Read + Send + 'static, OpenError> {
        let refused = |(format, remedy): Refusal| OpenError::Foreign { format, remedy };
        let place = self.place.as_ref().map_err(|refusal| refused(*refusal))?;
        let (file, length) = match &place.copy {
            Some(copy) => (copy.file.clone(), copy.length),
            None => open_file(&self.archive)?,
        };
        let zip = locate(file.clone(), length, &mut vec![0; RECOMMENDED_BUFFER_SIZE]);
        let zip = zip.map_err(refused)?;
        let entry = zip.get_entry(place.entry).map_err(|_| refused(DAMAGED))?;
        let (start, end) = entry.compressed_data_range();
        let packed = count(RangeReader::new(file, start..end));
        let unpacked: Box<dyn Read + Send> = match place.is_deflated {
            true => Box::new(DeflateDecoder::new(packed)),
            false => Box::new(packed),
        };
        Ok(entry.verifying_reader(unpacked))
    }

    fn holds_archive(&self) -> bool {
        let mut magic = [0; 4];
        self.open(|packed| packed).is_ok_and(|mut content| content.read_exact(&mut magic).is_ok())
            && has_magic(&magic)
    }
}

fn open_file(path: &Path) -> io::Result<(Arc<FileReader>, u64)> {
    let file = File::open(path)?;
    let length = file.metadata()?.len();
    Ok((Arc::new(file.into()), length))
}

/// The files of an archive and of those inside it, sorted by name. `None` if it is no archive.
pub(super) fn members(path: &Path) -> Option<Vec<Member>> {
    let mut magic = [0; 4];
    // What is taken from a pipe is gone.
    path.is_file().then(|| File::open(path)?.read_exact(&mut magic))?.ok()?;
    let (file, length) = has_magic(&magic).then(|| open_file(path))?.ok()?;
    let mut listing = Listing { archive: path.into(), ..Listing::default() };
    listing.archive("", &ZipFile { file, length }, 1);
    listing.members.sort_by(|one, other| one.name.cmp(&other.name));
    Some(listing.members)
}

/// An open archive file.
#[derive(Clone, Debug)]
struct ZipFile {
    file: Arc<FileReader>,
    length: u64,
}

#[derive(Default)]
struct Listing {
    archive: PathBuf,
    members: Vec<Member>,
    entries: usize,
    inner_archives: usize,
    unpacked_bytes: u64,
    copied_bytes: u64,
}

impl Listing {
    fn add(&mut self, name: String, place: Result<Place, Refusal>) {
        self.members.push(Member { archive: self.archive.clone(), name, place });
    }

    /// What is listed before a refusal is still read.
    fn archive(&mut self, name: &str, file: &ZipFile, depth: usize) {
        if let Err(refusal) = self.list(name, file, depth) {
            self.add(name.into(), Err(refusal));
        }
    }

    fn list(&mut self, outer: &str, file: &ZipFile, depth: usize) -> Result<(), Refusal> {
        // Name, extra field and comment may each have 64 KiB.
        let mut buffer = vec![0; 4 * RECOMMENDED_BUFFER_SIZE];
        let zip = locate(file.file.clone(), file.length, &mut buffer)?;
        let (mut entries, mut packed_bytes) = (zip.entries(&mut buffer), 0_u64);
        let mut first_byte = zip.directory_offset();
        while let Some(entry) = entries.next_entry().map_err(|_| DAMAGED)? {
            first_byte = first_byte.min(entry.local_header_offset());
            self.entries += 1;
            packed_bytes = packed_bytes.saturating_add(entry.compressed_size_hint());
            self.unpacked_bytes =
                self.unpacked_bytes.saturating_add(entry.uncompressed_size_hint());
            if self.entries > MAX_ENTRIES {
                return Err(("a zip archive with more than 65,536 entries", UNPACK));
            } else if self.unpacked_bytes > MAX_UNPACKED_BYTES {
                return Err(("a zip archive that unpacks to more than 64 GiB", UNPACK));
            } else if packed_bytes > file.length {
                // Its members share their bytes.
                return Err(DAMAGED);
            } else if entry.is_dir() && entry.uncompressed_size_hint() == 0 {
                continue;
            }
            let method = entry.compression_method();
            let is_deflated = method == CompressionMethod::DEFLATE;
            let place = if entry.flags().is_encrypted() {
                Err(("an encrypted member of a zip archive", UNPACK))
            } else if !is_deflated && method != CompressionMethod::STORE {
                Err(("a member of a zip archive that is neither stored nor deflated", UNPACK))
            } else {
                let copy = (depth > 1).then(|| file.clone());
                Ok(Place { copy, entry: entry.wayfinder(), is_deflated })
            };
            let name = shown(outer, entry.file_path().as_ref());
            let member = Member { archive: self.archive.clone(), name, place };
            if !member.holds_archive() {
                self.members.push(member);
                continue;
            }
            match self.copy(&member, entry.uncompressed_size_hint(), depth) {
                Ok(copy) => self.archive(&member.name, &copy, depth + 1),
                Err(refusal) => self.add(member.name, Err(refusal)),
            }
        }
        // The marker of a split archive has four bytes.
        if first_byte > 4 { Err(UNLISTED) } else { Ok(()) }
    }

    fn copy(&mut self, member: &Member, length: u64, depth: usize) -> Result<ZipFile, Refusal> {
        const NO_ROOM: Refusal = (
            "an inner zip archive that cannot be copied to a temporary file",
            "free some space there or set TMPDIR, or unpack it and give the folder",
        );
        self.inner_archives += 1;
        self.copied_bytes = self.copied_bytes.saturating_add(length);
        if depth == MAX_DEPTH {
            return Err(("a zip archive inside three others", UNPACK));
        } else if self.inner_archives > MAX_INNER_ARCHIVES || self.copied_bytes > MAX_COPIED_BYTES {
            return Err(("an inner zip archive beyond the first 64, or the first GiB", UNPACK));
        }
        let mut content = member.open(|packed| packed).map_err(|_| DAMAGED)?;
        let mut file = tempfile::tempfile().map_err(|_| NO_ROOM)?;
        let length = io::copy(&mut content, &mut file).map_err(|error| match error.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => NO_ROOM,
            _ => DAMAGED,
        })?;
        Ok(ZipFile { file: Arc::new(file.into()), length })
    }
}

fn shown(outer: &str, name: &[u8]) -> String {
    let name = String::from_utf8_lossy(name);
    let plain = name.trim_start_matches(['/', '\\']).chars().map(|character| match character {
        '\\' => '/',
        control if control.is_control() => char::REPLACEMENT_CHARACTER,
        other => other,
    });
    outer.chars().chain(['/']).chain(plain.take(MAX_NAME_CHARACTERS)).collect()
}
