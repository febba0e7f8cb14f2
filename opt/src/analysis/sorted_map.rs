//! A small map that is cheap to clone and compare, as the fact at every block must be.

/// Entries in ascending order of their keys.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct SortedMap<K, V>(Vec<(K, V)>);

impl<K, V> Default for SortedMap<K, V> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<K: Copy + Ord, V> SortedMap<K, V> {
    fn find(&self, key: K) -> Result<usize, usize> {
        self.0.binary_search_by_key(&key, |entry| entry.0)
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn get(&self, key: K) -> Option<&V> {
        self.find(key).ok().map(|index| &self.0[index].1)
    }

    /// Removes the key if there is no value.
    pub(crate) fn set(&mut self, key: K, value: Option<V>) {
        match (self.find(key), value) {
            (Ok(index), Some(value)) => self.0[index].1 = value,
            (Ok(index), None) => _ = self.0.remove(index),
            (Err(index), Some(value)) => self.0.insert(index, (key, value)),
            (Err(_), None) => {}
        }
    }

    /// Returns whether any entry was removed.
    pub(crate) fn retain(&mut self, mut keeps: impl FnMut(K, &mut V) -> bool) -> bool {
        let before = self.0.len();
        self.0.retain_mut(|(key, value)| keeps(*key, value));
        self.0.len() != before
    }

    /// Drops the lowest keys until at most `limit` are left.
    pub(crate) fn keep_last(&mut self, limit: usize) {
        self.0.drain(..self.0.len().saturating_sub(limit));
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (K, &V)> {
        self.0.iter().map(|(key, value)| (*key, value))
    }

    /// A map with the result of `combine` for each key that either map has.
    pub(crate) fn merged(
        &self,
        other: &Self,
        mut combine: impl FnMut(K, Option<&V>, Option<&V>) -> Option<V>,
    ) -> Self {
        let (mut ours, mut theirs) = (self.0.iter().peekable(), other.0.iter().peekable());
        let mut merged = Vec::with_capacity(self.0.len());
        while let Some(key) = ours.peek().into_iter().chain(theirs.peek()).map(|entry| entry.0).min() {
            let [a, b] = [&mut ours, &mut theirs]
                .map(|side| side.next_if(|entry| entry.0 == key).map(|entry| &entry.1));
            merged.extend(combine(key, a, b).map(|value| (key, value)));
        }
        Self(merged)
    }
}

impl<K: Copy + Ord, V> FromIterator<(K, V)> for SortedMap<K, V> {
    /// Of entries with one key, the first stays.
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let mut entries: Vec<_> = entries.into_iter().collect();
        entries.sort_by_key(|entry| entry.0);
        entries.dedup_by_key(|entry| entry.0);
        Self(entries)
    }
}
