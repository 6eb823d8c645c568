//! Tells what a log's writer put in the place of an identity or an address.

use std::sync::LazyLock;

use memchr::memmem::Finder;

/// Too long to stand in a tag or a nonce by chance.
const MASKS: [&str; 7] =
    ["xxxxxx", "XXXXXX", "****", "xxx.xxx", "XXX.XXX", "xxxx:xxxx", "XXXX:XXXX"];

static FINDERS: LazyLock<[Finder<'static>; MASKS.len()]> = LazyLock::new(|| MASKS.map(Finder::new));

pub(crate) fn has_mask(text: impl AsRef<[u8]>) -> bool {
    FINDERS.iter().any(|mask| mask.find(text.as_ref()).is_some())
}
