//! The IMSIs that SIP gives away.

use crate::sip::{Digest, Message, Method, Name};

/// The IMSIs of the latest REGISTERs. The keys of 5GS depend on the IMSI, which NAS may conceal.
#[derive(Default)]
pub(super) struct Imsis {
    /// Only once the input has shown signalling.
    pub is_wanted: bool,
    pub latest: Vec<String>,
    /// So many of them have come since they were last taken.
    fresh: usize,
}

impl Imsis {
    const KEPT: usize = 16;

    pub(super) fn watch(&mut self) -> &[String] {
        self.is_wanted = true;
        &self.latest
    }

    #[inline]
    pub(super) fn observe(&mut self, message: &Message) {
        if let Some(imsi) = self.is_wanted.then(|| imsi_of(message)).flatten() {
            self.note(imsi.into());
        }
    }

    pub(super) fn note(&mut self, imsi: String) {
        self.latest.retain(|known| *known != imsi);
        self.latest.truncate(Imsis::KEPT - 1);
        self.latest.insert(0, imsi);
        self.fresh = self.latest.len().min(self.fresh + 1);
    }

    pub(super) fn take_fresh(&mut self) -> Vec<String> {
        let count = std::mem::take(&mut self.fresh);
        self.watch()[..count].to_vec()
    }
}

/// The IMSI that a REGISTER's private or temporary identity is built from (TS 23.003 13.3, 13.4B).
pub(crate) fn imsi_of(message: &Message) -> Option<&str> {
    if message.method() != Method::Register || !message.is_request() {
        return None;
    }
    let credentials = message.header(Name::Authorization).map(Digest::parse);
    let private = credentials.and_then(|credentials| credentials.params.get("username"));
    let identity = private.or_else(|| message.address(Name::From)?.uri.strip_prefix("sip:"))?;
    let (user, _) = identity.split_once('@')?;
    (matches!(user.len(), 14 | 15) && user.bytes().all(|it| it.is_ascii_digit())).then_some(user)
}
