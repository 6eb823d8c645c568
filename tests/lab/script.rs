//! All that one phone and the network say to each other, open to editing.

use std::net::SocketAddr;
use std::time::Duration;

use super::message::Message;
use super::wire::{Capture, Tunnel, Wire};

#[derive(Clone, Debug, Default)]
pub struct Script {
    /// They go on the wire in the order of their times.
    pub messages: Vec<Message>,
    /// The tunnels to the ePDG, if the access is WLAN.
    pub tunnels: Vec<Tunnel>,
    pub speech: Vec<Speech>,
    /// How long the capture goes on after the last message.
    pub linger: Duration,
}

/// The media of one answered call.
#[derive(Clone, Copy, Debug)]
pub struct Speech {
    pub ue: SocketAddr,
    pub network: SocketAddr,
    pub payload_type: u8,
    pub start: Duration,
}

impl Script {
    pub fn labels(&self) -> Vec<&str> {
        self.messages.iter().map(|message| message.label.as_str()).collect()
    }

    pub fn position(&self, label: &str) -> usize {
        let found = self.messages.iter().position(|message| message.label == label);
        found.unwrap_or_else(|| panic!("no {label:?} among {:?}", self.labels()))
    }

    pub fn get(&self, label: &str) -> &Message {
        &self.messages[self.position(label)]
    }

    pub fn at(&mut self, label: &str) -> &mut Message {
        let at = self.position(label);
        &mut self.messages[at]
    }

    /// The message is never sent, so ESP and TCP numbering show no gap. To have the tap lose it
    /// instead, see [`Capture::lose`].
    pub fn remove(&mut self, label: &str) -> Message {
        self.messages.remove(self.position(label))
    }

    /// Nothing is sent after this message.
    pub fn end_after(&mut self, label: &str) {
        self.messages.truncate(self.position(label) + 1);
    }

    /// Sends `message` this many seconds after another.
    pub fn insert_after(&mut self, label: &str, seconds: f64, mut message: Message) {
        message.time = self.get(label).time + Duration::from_secs_f64(seconds);
        let at = self.messages.partition_point(|other| other.time <= message.time);
        self.messages.insert(at, message);
    }

    /// Sends a message right after another instead of in its place.
    pub fn move_after(&mut self, label: &str, other: &str) {
        let message = self.remove(label);
        self.insert_after(other, 0.002, message);
    }

    /// Retransmits a message this many seconds after it was first sent.
    pub fn repeat(&mut self, label: &str, seconds: f64) {
        let copy = Message { label: format!("{label} again"), ..self.get(label).clone() };
        self.insert_after(label, seconds, copy);
    }

    /// Moves a message and all that follows it; earlier if `seconds` is negative.
    pub fn delay(&mut self, label: &str, seconds: f64) {
        let at = self.position(label);
        let from = self.messages[at].time;
        let messages = self.messages[at..].iter_mut().map(|message| &mut message.time);
        let tunnels = self.tunnels.iter_mut().flat_map(Tunnel::times_mut);
        let speech = self.speech.iter_mut().map(|speech| &mut speech.start);
        for time in messages.chain(tunnels).chain(speech).filter(|time| **time >= from) {
            *time = Duration::from_secs_f64(time.as_secs_f64() + seconds);
        }
    }

    /// Replaces text in a message and in all that follow, as when the peer echoes a fault.
    pub fn substitute_from(&mut self, label: &str, from: &str, to: &str) {
        let at = self.position(label);
        assert!(self.messages[at].substitute(from, to), "{label} has no {from:?}");
        for message in &mut self.messages[at + 1..] {
            message.substitute(from, to);
        }
    }

    pub fn capture(&self, wire: &Wire) -> Capture {
        wire.carry(self)
    }

    /// The capture on a plain Ethernet, as a pcap file.
    pub fn pcap(&self) -> Vec<u8> {
        self.capture(&Wire::default()).pcap()
    }
}
