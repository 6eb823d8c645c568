//! Lets the lists that grow with a capture do so in few steps.

/// Memory that is not touched costs nothing, while each doubling leaves a copy behind that the
/// allocator keeps for a while.
#[inline]
pub(super) fn leap<T>(list: &mut Vec<T>, more: usize) -> &mut Vec<T> {
    const LARGE_BYTES: usize = 32 << 10;
    const HUGE_BYTES: usize = 16 << 20;
    let (needed, bytes) = (list.len() + more, size_of_val(list.as_slice()));
    if needed > list.capacity() && (LARGE_BYTES..HUGE_BYTES).contains(&bytes) {
        list.reserve_exact(15 * needed);
    }
    list
}
