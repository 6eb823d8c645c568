//! One SIP message before it is put on the wire, and the edits that make it faulty.
//!
//! An edit that finds nothing to change panics, so that no test passes on an unchanged message.

use std::net::SocketAddr;
use std::time::Duration;

use super::setup::Transport;
use super::sim::Agreement;

pub const UNPROTECTED_PORT: u16 = 5060;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sender {
    Ue,
    Network,
}

impl Sender {
    pub fn peer(self) -> Self {
        match self {
            Self::Ue => Self::Network,
            Self::Network => Self::Ue,
        }
    }
}

/// The way that a message takes.
#[derive(Clone, Copy, Debug)]
pub struct Route {
    pub ue: SocketAddr,
    pub network: SocketAddr,
    pub transport: Transport,
    /// The SAs that protect it. The receiver's port picks one of the four.
    pub protection: Option<Agreement>,
    pub wrong_icv: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum ContentLength {
    Right,
    Stated(usize),
    Absent,
}

#[derive(Clone, Debug)]
pub struct Message {
    pub label: String,
    pub sender: Sender,
    /// Since the script began.
    pub time: Duration,
    pub route: Route,
    pub start_line: String,
    /// All but Content-Length, which is written last.
    pub headers: Vec<(String, String)>,
    pub content_length: ContentLength,
    pub body: Vec<u8>,
}

impl Message {
    pub fn get(&self, name: &str) -> Option<&str> {
        let found = self.headers.iter().find(|(n, _)| n == name);
        found.map(|(_, value)| value.as_str())
    }

    pub fn header(&self, name: &str) -> &str {
        self.get(name).unwrap_or_else(|| panic!("{} has no {name}", self.label))
    }

    /// The method of a request, or of the request that a response answers.
    pub fn method(&self) -> &str {
        self.header("CSeq").rsplit(' ').next().unwrap()
    }

    pub fn cseq(&self) -> u32 {
        self.header("CSeq").split(' ').next().unwrap().parse().unwrap()
    }

    pub fn is_request(&self) -> bool {
        !self.start_line.starts_with("SIP/")
    }

    pub fn request_uri(&self) -> &str {
        self.start_line.split(' ').nth(1).unwrap()
    }

    pub fn set_request_uri(&mut self, uri: &str) -> &mut Self {
        self.start_line = format!("{} {uri} SIP/2.0", self.method());
        self
    }

    pub fn add(&mut self, name: &str, value: impl Into<String>) -> &mut Self {
        self.headers.push((name.into(), value.into()));
        self
    }

    /// Gives the first header of this name another value, or adds it.
    pub fn set(&mut self, name: &str, value: impl Into<String>) -> &mut Self {
        match self.headers.iter().position(|(n, _)| n == name) {
            Some(at) => self.headers[at].1 = value.into(),
            None => self.headers.push((name.into(), value.into())),
        }
        self
    }

    pub fn remove(&mut self, name: &str) -> &mut Self {
        self.header(name);
        self.headers.retain(|(n, _)| n != name);
        self
    }

    pub fn replace_in(&mut self, name: &str, from: &str, to: &str) -> &mut Self {
        let old = self.header(name);
        assert!(old.contains(from), "{name} of {} has no {from:?}", self.label);
        self.set(name, old.replace(from, to))
    }

    pub fn replace_in_body(&mut self, from: impl AsRef<[u8]>, to: impl AsRef<[u8]>) -> &mut Self {
        let found = replace_bytes(&mut self.body, from.as_ref(), to.as_ref());
        assert!(found, "the body of {} has no {:?}", self.label, from.as_ref().escape_ascii());
        self
    }

    /// Replaces text wherever it stands, and tells whether there was any.
    pub fn substitute(&mut self, from: &str, to: &str) -> bool {
        let mut found = replace_bytes(&mut self.body, from.as_bytes(), to.as_bytes());
        let values = self.headers.iter_mut().map(|(_, value)| value);
        for text in values.chain([&mut self.start_line]).filter(|text| text.contains(from)) {
            *text = text.replace(from, to);
            found = true;
        }
        found
    }

    pub fn set_body(&mut self, content_type: &str, body: impl Into<Vec<u8>>) -> &mut Self {
        self.body = body.into();
        self.set("Content-Type", content_type)
    }

    /// Sends it between the unprotected ports, outside ESP.
    pub fn unprotect(&mut self) -> &mut Self {
        assert!(self.route.protection.take().is_some(), "{} is not protected", self.label);
        self.route.ue.set_port(UNPROTECTED_PORT);
        self.route.network.set_port(UNPROTECTED_PORT);
        self
    }

    /// Every header as it will be sent, Content-Length included.
    pub fn header_lines(&self) -> Vec<(String, String)> {
        let length = match self.content_length {
            ContentLength::Right => Some(self.body.len()),
            ContentLength::Stated(length) => Some(length),
            ContentLength::Absent => None,
        };
        let length = length.map(|length| ("Content-Length".into(), length.to_string()));
        self.headers.iter().cloned().chain(length).collect()
    }

    pub fn bytes(&self) -> Vec<u8> {
        super::wire::Spelling::default().write(self)
    }
}

fn replace_bytes(bytes: &mut Vec<u8>, from: &[u8], to: &[u8]) -> bool {
    let places: Vec<usize> = memchr::memmem::find_iter(bytes, from).collect();
    for &at in places.iter().rev() {
        bytes.splice(at..at + from.len(), to.iter().copied());
    }
    !places.is_empty()
}
