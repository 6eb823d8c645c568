//! Signs that a log has cut or wrapped its lines at a width, or its messages at a length.

use crate::logs::has_mask;

/// Whether a log or a terminal may have been set to this width.
pub(in crate::logs) fn is_usual_width(width: usize) -> bool {
    matches!(width, 80 | 120 | 132 | 160 | 255)
        || width >= 100 && (width.is_multiple_of(50) || width.is_power_of_two())
}

/// Whether headers end where a buffer might. `length` counts their last line end.
pub(super) fn fills_buffer(length: usize) -> bool {
    let is_size = |size: usize| size > 0 && (size.is_multiple_of(500) || size.is_multiple_of(512));
    (length.saturating_sub(2)..=length).any(is_size)
}

/// Whether a header ends within quotes or angle brackets. A mask may have taken one of them.
pub(super) fn is_left_open(line: &[u8]) -> bool {
    let count = |byte: u8| memchr::memchr_iter(byte, line).count();
    (count(b'"') % 2 == 1 || count(b'<') > count(b'>')) && !has_mask(line)
}
