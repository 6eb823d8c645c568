//! Bytes compared as the protocols compare them: without case.

#[inline]
pub(crate) fn starts_with(text: &[u8], prefix: &str) -> bool {
    text.get(..prefix.len()).is_some_and(|start| {
        start.iter().zip(prefix.bytes()).all(|(a, b)| *a == b || a.eq_ignore_ascii_case(&b))
    })
}
