//! What is remembered of the agents that send HEP.

use foldhash::HashMap;

use crate::net::Frames;
use crate::net::packet::Hosts;

#[derive(Default)]
pub(super) struct Feeds {
    pub connections: HashMap<(Hosts, (u16, u16)), Connection>,
    /// What is added to the agents' times.
    pub skew: Option<i64>,
}

#[derive(Default)]
pub(super) struct Connection {
    pub next: u32,
    /// The beginning of a report, and the frames that hold it.
    pub bytes: Vec<u8>,
    pub frames: Frames,
}
