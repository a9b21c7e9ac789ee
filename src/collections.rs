//! Small helpers for lists.

/// The items in order, each once.
pub fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut kept = Vec::new();
    for item in items {
        if !kept.contains(&item) {
            kept.push(item);
        }
    }
    kept
}

/// Gives a table room for `length` entries. The first time, zeros cost nothing until they are used.
pub fn lengthen<T: Clone>(table: &mut Vec<T>, length: usize, value: T) {
    if table.is_empty() {
        *table = vec![value; length];
    } else {
        table.resize(length, value);
    }
}
