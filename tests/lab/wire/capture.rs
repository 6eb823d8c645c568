//! Ethernet frames as a tap recorded them, what can befall them there, and their file formats.

use std::io::{self, Write};
use std::time::Duration;

/// When every script begins: 2026-03-02 09:00:00 UTC.
pub const EPOCH: Duration = Duration::from_secs(1_772_442_000);

/// Little-endian, microseconds, Ethernet.
pub const PCAP_HEADER: [u8; 24] =
    [0xd4, 0xc3, 0xb2, 0xa1, 2, 0, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 4, 0, 1, 0, 0, 0];

#[derive(Clone, Debug)]
pub struct Frame {
    pub time: Duration,
    /// Of the message that it carries all or part of; otherwise empty.
    pub label: String,
    pub bytes: Vec<u8>,
    /// On the wire, before any snap length.
    pub length: usize,
}

impl Frame {
    pub fn new(time: Duration, label: &str, bytes: Vec<u8>) -> Self {
        Self { time, label: label.into(), length: bytes.len(), bytes }
    }

    pub fn write_pcap(&self, out: &mut impl Write) -> io::Result<()> {
        let time = EPOCH + self.time;
        let (kept, length) = (self.bytes.len() as u32, self.length as u32);
        out.write_all(&words(&[time.as_secs() as u32, time.subsec_micros(), kept, length]))?;
        out.write_all(&self.bytes)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Capture {
    pub frames: Vec<Frame>,
    /// Every SA in use, as Wireshark's `esp_sa` file.
    pub esp_sa: String,
    /// Every IKE SA, as Wireshark's `ikev2_decryption_table` file.
    pub ike_table: String,
}

impl Capture {
    /// The numbers, from 1, of the frames that carry this message.
    pub fn frames_of(&self, label: &str) -> Vec<u64> {
        let carrying = (1..).zip(&self.frames).filter(|(_, frame)| frame.label == label);
        let numbers: Vec<u64> = carrying.map(|(number, _)| number).collect();
        assert!(!numbers.is_empty(), "no frame carries {label:?}");
        numbers
    }

    /// The tap misses a message that was sent.
    pub fn lose(&mut self, label: &str) {
        self.frames_of(label);
        self.frames.retain(|frame| frame.label != label);
    }

    pub fn snap(&mut self, length: usize) {
        self.frames.iter_mut().for_each(|frame| frame.bytes.truncate(length));
    }

    /// Adds another phone's capture, which begins this much later.
    pub fn merge(&mut self, other: Capture, later: Duration) {
        let moved =
            other.frames.into_iter().map(|frame| Frame { time: frame.time + later, ..frame });
        self.frames.extend(moved);
        self.frames.sort_by_key(|frame| frame.time);
        self.esp_sa += &other.esp_sa;
        self.ike_table += &other.ike_table;
    }

    pub fn pcap(&self) -> Vec<u8> {
        let mut file = PCAP_HEADER.to_vec();
        self.frames.iter().for_each(|frame| frame.write_pcap(&mut file).unwrap());
        file
    }

    pub fn pcapng(&self) -> Vec<u8> {
        let mut file = block(0x0a0d_0d0a, &[0x1a2b_3c4d, 1, u32::MAX, u32::MAX], &[]);
        file.extend(block(1, &[1, 0], &[]));
        for frame in &self.frames {
            let time = (EPOCH + frame.time).as_micros() as u64;
            let (kept, length) = (frame.bytes.len() as u32, frame.length as u32);
            file.extend(block(
                6,
                &[0, (time >> 32) as u32, time as u32, kept, length],
                &frame.bytes,
            ));
        }
        file
    }
}

fn block(kind: u32, fields: &[u32], data: &[u8]) -> Vec<u8> {
    let mut body = [&words(fields), data].concat();
    body.resize(body.len().next_multiple_of(4), 0);
    let length = body.len() as u32 + 12;
    [words(&[kind, length]), body, words(&[length])].concat()
}

fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}
