//! What became of every frame.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What was read from one input, and what was not.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Accounting {
    /// The kind of input, such as `pcapng` or `Nemo log`.
    pub format: String,
    /// What the numbers in `frames` lists count: `frame`, `line` or `record`.
    pub unit: String,
    /// Frames or records read: the sum of `sip_frames` and of `frames` in `other` and `unread`.
    pub frames: u64,
    /// Frames that hold SIP or a part of it.
    pub sip_frames: u64,
    /// SIP messages recovered, retransmissions included, copies from other taps not.
    pub sip_messages: u64,
    /// Frames that were understood and hold no new SIP: media, copies, keep-alives, ...
    pub other: Vec<Tally>,
    /// What could not be read, by reason.
    pub unread: Vec<Unread>,
    /// The security associations seen. Never their keys.
    pub security_associations: Vec<AssociationSummary>,
    /// Where and how the file is cut off or damaged, if it is.
    pub damage: Option<String>,
    /// The damage is that of a temporary file, so a part of what was read is not judged.
    #[serde(skip)]
    pub(crate) is_partly_judged: bool,
    /// Anything else that a reader should know, one sentence each.
    pub notes: Vec<String>,
}

impl Accounting {
    /// What could not be read and may be SIP. Unread signalling changes no verdict.
    pub(crate) fn unread_sip(&self) -> impl Iterator<Item = &Unread> {
        self.unread.iter().filter(|unread| !unread.reason.starts_with("signalling-"))
    }
}

/// A number of frames of one kind.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Tally {
    pub kind: String,
    pub frames: u64,
}

/// One reason why something could not be read.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Unread {
    /// A stable id such as `encrypted-sa`, `tcp-gap` or `link-type`.
    pub reason: String,
    pub description: String,
    pub remedy: String,
    /// How often it happened.
    pub count: u64,
    /// Frames that it made unreadable. A gap has none.
    pub frames: u64,
    pub first_frame: u64,
}

/// One ESP security association.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct AssociationSummary {
    /// In hexadecimal, as Wireshark shows it.
    pub spi: String,
    pub source: String,
    pub destination: String,
    pub encryption: String,
    pub integrity: String,
    /// Where the keys came from, or `none`.
    pub key_source: String,
    pub first_frame: u64,
    pub packets: u64,
    /// Packets whose content could be read.
    pub opened: u64,
    /// Packets whose ICV was right.
    pub verified: u64,
    /// Packets whose ICV was wrong.
    pub wrong_icv: u64,
}
