//! Bytes compared as the protocols compare them: without case.

#[inline]
pub(crate) fn starts_with(text: &[u8], prefix: &str) -> bool {
    text.get(..prefix.len()).is_some_and(|start| {
        are_same_words(start, prefix.as_bytes())
            || start.iter().zip(prefix.bytes()).all(|(a, b)| *a == b || a.eq_ignore_ascii_case(&b))
    })
}

/// True only if the two, which are equally long, are the same. It tells from 4 to 16 bytes at once.
#[inline(always)]
fn are_same_words(a: &[u8], b: &[u8]) -> bool {
    match a.len() {
        4..8 => a.first_chunk::<4>() == b.first_chunk() && a.last_chunk::<4>() == b.last_chunk(),
        8..=16 => a.first_chunk::<8>() == b.first_chunk() && a.last_chunk::<8>() == b.last_chunk(),
        _ => false,
    }
}
