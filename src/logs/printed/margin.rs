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
    let (mut is_quoted, mut brackets, mut bytes) = (false, 0, line.iter());
    while let Some(byte) = bytes.next() {
        match (byte, is_quoted) {
            (b'"', _) => is_quoted = !is_quoted,
            (b'\\', true) => _ = bytes.next(),
            (b'<', false) => brackets += 1,
            (b'>', false) => brackets -= 1,
            _ => {}
        }
    }
    (is_quoted || brackets > 0) && !has_mask(line)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_marks_outside_quotes_leave_a_header_open() {
        assert!(!is_left_open(br#"From: "a \" <b" <sip:c>;x="<d>""#));
        for line in [r#"From: "a \""#, r#"From: "a >" <sip:c"#, r#"Contact: <sip:c>;x="<d"#] {
            assert!(is_left_open(line.as_bytes()), "{line}");
        }
    }
}
