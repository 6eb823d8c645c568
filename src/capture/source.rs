//! The bytes of one file or pipe, decompressed, in one reused buffer.

use std::fs::File;
use std::io::{self, BufRead, IsTerminal, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use flate2::bufread::MultiGzDecoder;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::OpenError;
use super::read_ahead::{HEADROOM, ReadAhead};

/// Small enough to stay in the cache between the kernel's copy and our scan.
const BUFFER_BYTES: usize = 128 << 10;
const FIRST_BUFFER_BYTES: usize = 16 << 10;
/// From here on an input is worth a thread.
const READ_AHEAD_FROM: u64 = 4 << 20;
/// As in the zstd program, which needs `--long` to write or read more.
const MAX_ZSTD_WINDOW_BYTES: u64 = 128 << 20;
const MAX_COMPRESSION_LAYERS: usize = 2;

/// Bytes taken from the files themselves, before decompression.
pub(crate) type Progress = Arc<AtomicU64>;

pub(crate) struct Source {
    input: Box<dyn Read + Send>,
    /// Once it has taken over the input.
    ahead: Option<ReadAhead>,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    /// The place of `end` in the decompressed stream.
    reached: u64,
    ended: bool,
    /// What ended the input early. The bytes before it are still handed out.
    pub failure: Option<io::Error>,
    pub compression: Option<&'static str>,
}

impl Source {
    pub(crate) fn file(path: &Path, progress: &Progress) -> Result<Source, OpenError> {
        Source::open(File::open(path)?, progress)
    }

    pub(crate) fn stdin(progress: &Progress) -> Result<Source, OpenError> {
        if io::stdin().is_terminal() {
            return Err(OpenError::Terminal);
        }
        Source::open(io::stdin(), progress)
    }

    pub(crate) fn open(
        input: impl Read + Send + 'static,
        progress: &Progress,
    ) -> Result<Source, OpenError> {
        Source::decompress(Box::new(Counted { input, progress: progress.clone() }), None)
    }

    pub(crate) fn decompress(
        input: Box<dyn Read + Send>,
        compression: Option<&'static str>,
    ) -> Result<Source, OpenError> {
        let mut source = Source::new(input, compression);
        for _ in 0..MAX_COMPRESSION_LAYERS {
            source.require(4);
            source = match source.window() {
                [0x1f, 0x8b, ..] => {
                    Source::new(Box::new(MultiGzDecoder::new(source)), Some("gzip"))
                }
                [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                    Source::new(Box::new(Zstd::new(source)), Some("zstd"))
                }
                _ => break,
            };
        }
        if source.require(1) {
            return Ok(source);
        }
        Err(match (source.failure, source.compression) {
            (None, _) => OpenError::Empty,
            (Some(error), None) => error.into(),
            (Some(error), Some(_)) if error.kind() == io::ErrorKind::FileTooLarge => {
                OpenError::Foreign {
                    format: "a zstd file with a window above 128 MiB",
                    remedy: "read it with `zstd -dc --long=31 FILE | imstrace check -`",
                }
            }
            (Some(error), Some(compression)) => {
                OpenError::Damaged(format!("{compression}: {error}"))
            }
        })
    }

    pub(crate) fn new(input: Box<dyn Read + Send>, compression: Option<&'static str>) -> Source {
        Source {
            input,
            ahead: None,
            buffer: vec![0; FIRST_BUFFER_BYTES],
            start: 0,
            end: 0,
            reached: 0,
            ended: false,
            failure: None,
            compression,
        }
    }

    /// What has been read and not yet consumed.
    #[inline]
    pub(crate) fn window(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// The place of [`Source::window`] in the decompressed input.
    pub(crate) fn offset(&self) -> u64 {
        self.reached - self.window().len() as u64
    }

    /// Reads until `length` bytes are at hand. False if the input ends first.
    #[inline]
    pub(crate) fn require(&mut self, length: usize) -> bool {
        self.end - self.start >= length || self.refill(length)
    }

    fn refill(&mut self, length: usize) -> bool {
        if self.compression.is_some() {
            self.read_ahead();
        }
        if self.ahead.is_some() {
            return self.take_blocks(length);
        }
        let was_full = self.end == self.buffer.len();
        self.buffer.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        if was_full && self.buffer.len() < BUFFER_BYTES && !self.ended {
            self.buffer.resize(BUFFER_BYTES, 0);
        }
        while self.end < length && !self.ended {
            if self.end == self.buffer.len() {
                self.buffer.resize(length.min(2 * self.end), 0);
            }
            match self.input.read(&mut self.buffer[self.end..]) {
                Ok(0) => self.ended = true,
                Ok(read) => {
                    (self.end, self.reached) = (self.end + read, self.reached + read as u64)
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => (self.failure, self.ended) = (Some(error), true),
            }
        }
        self.end >= length
    }

    /// From now on another thread does the reading, if the input has turned out to be large.
    pub(crate) fn read_ahead(&mut self) {
        let is_due = self.ahead.is_none() && self.reached >= READ_AHEAD_FROM && !self.ended;
        if is_due && rayon::current_num_threads() > 1 {
            self.ahead = ReadAhead::start(&mut self.input);
        }
    }

    fn take_blocks(&mut self, length: usize) -> bool {
        while self.end - self.start < length
            && let Some(ahead) = self.ahead.as_ref().filter(|_| !self.ended)
        {
            let (mut block, end) = match ahead.next() {
                Some(Ok(block)) => block,
                last => {
                    (self.failure, self.ended) = (last.and_then(Result::err), true);
                    break;
                }
            };
            self.reached += (end - HEADROOM) as u64;
            if let Some(start) = HEADROOM.checked_sub(self.end - self.start) {
                block[start..HEADROOM].copy_from_slice(self.window());
                std::mem::swap(&mut self.buffer, &mut block);
                (self.start, self.end) = (start, end);
            } else {
                self.buffer.truncate(self.end);
                self.buffer.drain(..self.start);
                self.buffer.extend_from_slice(&block[HEADROOM..end]);
                (self.start, self.end) = (0, self.buffer.len());
            }
            ahead.give_back(block);
        }
        self.end - self.start >= length
    }

    /// Why the input gave out, or `None` if it ended between two records.
    pub(crate) fn shortfall(&self) -> Option<String> {
        match (&self.failure, self.compression) {
            (Some(error), Some(compression)) => {
                Some(format!("the {compression} data is cut off or damaged ({error})"))
            }
            (Some(error), None) => Some(format!("reading failed ({error})")),
            (None, _) if self.window().is_empty() => None,
            (None, _) => Some("the file is cut off in the middle of a record".into()),
        }
    }
}

impl BufRead for Source {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if !self.require(1)
            && let Some(error) = self.failure.take()
        {
            return Err(error);
        }
        Ok(self.window())
    }

    #[inline]
    fn consume(&mut self, length: usize) {
        self.start += length;
    }
}

impl Read for Source {
    fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
        let read = self.fill_buf()?.read(target)?;
        self.consume(read);
        Ok(read)
    }
}

pub(crate) struct Counted<R> {
    pub input: R,
    pub progress: Progress,
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
        let read = self.input.read(target)?;
        self.progress.fetch_add(read as u64, Ordering::Relaxed);
        Ok(read)
    }
}

/// ruzstd's own reader stops after one frame, and keeps a window of decoded
/// bytes to itself when the input is cut off.
struct Zstd {
    input: Source,
    decoder: FrameDecoder,
    failure: Option<io::Error>,
}

impl Zstd {
    fn new(input: Source) -> Zstd {
        let mut decoder = FrameDecoder::new();
        decoder.set_max_window_size(MAX_ZSTD_WINDOW_BYTES);
        Zstd { input, decoder, failure: None }
    }

    fn next_frame(&mut self) -> io::Result<()> {
        match self.decoder.reset(&mut self.input) {
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length,
                ..
            })) => io::copy(&mut (&mut self.input).take(length.into()), &mut io::sink()).map(drop),
            Err(FrameDecoderError::WindowSizeTooBig { .. }) => {
                Err(io::Error::new(io::ErrorKind::FileTooLarge, "its window is above 128 MiB"))
            }
            other => other.map_err(|_| io::Error::other("a frame header makes no sense")),
        }
    }

    fn next_block(&mut self) {
        let one = || BlockDecodingStrategy::UptoBlocks(1);
        if self.decoder.decode_blocks(&mut self.input, one()).is_err() {
            self.failure = Some(io::Error::other(match self.input.require(1) {
                true => "a block makes no sense",
                false => "it ends within a block",
            }));
            // An empty last block and room for a checksum make it hand over the window.
            let _ = self.decoder.decode_blocks(&[1, 0, 0, 0, 0, 0, 0][..], one());
        }
    }
}

impl Read for Zstd {
    fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
        while self.decoder.can_collect() == 0 {
            if let Some(error) = self.failure.take() {
                return Err(error);
            } else if !self.decoder.is_finished() {
                self.next_block();
            } else if self.decoder.get_checksum_from_data().is_some_and(|checksum| {
                self.decoder.get_calculated_checksum().is_some_and(|ours| ours != checksum)
            }) {
                return Err(io::Error::other("wrong checksum"));
            } else if self.input.fill_buf()?.is_empty() {
                return Ok(0);
            } else {
                self.next_frame()?;
            }
        }
        self.decoder.read(target)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Gives its bytes in uneven pieces, and then an error.
    struct Uneven(io::Cursor<Vec<u8>>, fastrand::Rng);

    impl Read for Uneven {
        fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
            let most = target.len().min(self.1.usize(1..400_000));
            Some(self.0.read(&mut target[..most])?)
                .filter(|it| *it > 0)
                .ok_or(io::Error::other("gone"))
        }
    }

    #[test]
    fn large_input_comes_whole_in_records_of_any_size() {
        let (mut bytes, mut random) = (vec![0; 20 << 20], fastrand::Rng::with_seed(1));
        random.fill(&mut bytes);
        let input = Uneven(io::Cursor::new(bytes.clone()), random.fork());
        let (mut source, mut at) = (Source::new(Box::new(input), None), 0);
        let mut lengths = std::iter::repeat_with(|| random.usize(1..1 << 20) >> random.usize(..16));
        while let Some(length) = lengths.next().filter(|length| source.require(*length)) {
            assert_eq!(source.offset(), at as u64);
            assert!(source.window()[..length] == bytes[at..at + length]);
            source.consume(length);
            source.read_ahead();
            at += length;
        }
        assert!(source.window() == &bytes[at..]);
        assert_eq!(source.shortfall().unwrap(), "reading failed (gone)");
    }
}
