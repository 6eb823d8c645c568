//! Reads and decompresses a large input on a thread of its own, a few blocks ahead of the decoder.

use std::io::{self, Read};
use std::sync::mpsc::{Receiver, Sender, channel};

/// The room before the bytes of a block, for the half record that the block before has left.
pub(super) const HEADROOM: usize = 16 << 10;
const BLOCK_BYTES: usize = 256 << 10;
const BLOCKS: usize = 12;

/// A buffer, and where its bytes end. They begin at [`HEADROOM`].
pub(super) type Block = (Vec<u8>, usize);

pub(super) struct ReadAhead {
    full: Receiver<io::Result<Block>>,
    spent: Sender<Vec<u8>>,
}

impl ReadAhead {
    /// Takes the input, unless no thread can be started.
    pub(super) fn start(input: &mut Box<dyn Read + Send>) -> Option<ReadAhead> {
        let ((filled, full), (spent, empty)) = (channel(), channel());
        let (hand_over, handed) = channel::<Box<dyn Read + Send>>();
        let read = move || {
            let mut input = handed.recv().ok()?;
            for mut buffer in std::iter::repeat_n(Vec::new(), BLOCKS).chain(empty) {
                buffer.resize(HEADROOM + BLOCK_BYTES, 0);
                let length = loop {
                    match input.read(&mut buffer[HEADROOM..]) {
                        Ok(0) => return None,
                        Ok(length) => break length,
                        Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                        Err(error) => return filled.send(Err(error)).ok(),
                    }
                };
                filled.send(Ok((buffer, HEADROOM + length))).ok()?;
            }
            None
        };
        std::thread::Builder::new().spawn(read).ok()?;
        hand_over.send(std::mem::replace(input, Box::new(io::empty()))).ok()?;
        Some(ReadAhead { full, spent })
    }

    /// `None` once the input has ended.
    pub(super) fn next(&self) -> Option<io::Result<Block>> {
        self.full.recv().ok()
    }

    /// One buffer must be given back for each block.
    pub(super) fn give_back(&self, buffer: Vec<u8>) {
        // The thread ends with the input.
        let _ = self.spent.send(buffer);
    }
}
