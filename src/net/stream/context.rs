//! What a stream needs beside its own state.

use super::inflaters::Inflaters;
use super::segment::Key;
use crate::net::outbox::Outbox;

pub(super) struct Context<'a> {
    pub key: Key,
    pub outbox: &'a mut Outbox,
    pub inflaters: &'a mut Inflaters,
}
