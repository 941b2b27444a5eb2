//! Named runs of words, and the [`Record`]s that write and read them.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt::Write;

use crate::number::Element;
use crate::record::Record;

/// What the name of a cache starts with.
const CACHE: &str = "cache.";

/// A number that is saved as one word.
pub trait Word: Copy {
    fn to_word(self) -> u64;
    /// The number, if the type can hold it.
    fn from_word(word: u64) -> Option<Self>;
}

impl<F: Element> Word for F {
    fn to_word(self) -> u64 {
        f64::to_bits(self.into())
    }
    fn from_word(word: u64) -> Option<Self> {
        Some(F::constant(f64::from_bits(word)))
    }
}

impl Word for u64 {
    fn to_word(self) -> u64 {
        self
    }
    fn from_word(word: u64) -> Option<Self> {
        Some(word)
    }
}

impl Word for usize {
    fn to_word(self) -> u64 {
        self as u64
    }
    fn from_word(word: u64) -> Option<Self> {
        word.try_into().ok()
    }
}

/// The contents of a checkpoint. As a record, it takes down what it is shown.
#[derive(Default)]
pub struct Fields(BTreeMap<String, Vec<u64>>);

impl Fields {
    pub fn from_text(text: &BTreeMap<String, String>) -> Option<Self> {
        let parse = |words: &str| -> Option<Vec<u64>> {
            words.split_whitespace().map(|word| u64::from_str_radix(word, 16).ok()).collect()
        };
        let fields = text.iter().map(|(name, words)| Some((name.clone(), parse(words)?)));
        fields.collect::<Option<_>>().map(Self)
    }

    pub fn to_text(&self) -> BTreeMap<String, String> {
        let append = |mut text: String, word: &u64| {
            // Writing to a string cannot fail.
            _ = write!(text, "{}{word:x}", if text.is_empty() { "" } else { " " });
            text
        };
        let join = |words: &[u64]| words.iter().fold(String::new(), append);
        self.0.iter().map(|(name, words)| (name.clone(), join(words))).collect()
    }

    pub fn get(&self, name: &str) -> Option<&[u64]> {
        self.0.get(name).map(Vec::as_slice)
    }

    /// Adds `values` to the end of the run `name`.
    pub fn push<T: Word>(&mut self, name: &str, values: &[T]) {
        self.0.entry(name.into()).or_default().extend(values.iter().map(|value| value.to_word()));
    }

    /// Takes the run `name` out.
    pub fn take<T: Word>(&mut self, name: &str) -> Option<Vec<T>> {
        self.0.remove(name)?.into_iter().map(T::from_word).collect()
    }

    /// Takes out the runs whose names start with `prefix`.
    pub fn discard(&mut self, prefix: &str) {
        self.0.retain(|name, _| !name.starts_with(prefix));
    }
}

impl<T: Word> Record<T> for Fields {
    fn defining(&mut self, name: &str, values: &mut [T]) {
        self.push(name, values);
    }

    fn cache(&mut self, name: &str, values: &mut [T]) {
        self.push(&format!("{CACHE}{name}"), values);
    }
}

/// A record that replaces what it is shown by saved words.
pub struct Reader<'a>(BTreeMap<&'a str, core::slice::Iter<'a, u64>>);

/// The part of a run that the cache `name` belongs to, or `None` if it is not a cache.
fn owner(name: &str) -> Option<&str> {
    name.strip_prefix(CACHE)?.split('.').next()
}

impl<'a> Reader<'a> {
    /// A reader of `saved`, if that defines just what `wanted` does, with the same lengths.
    ///
    /// The caches of one owner make sense only together, so it gets all of them or none.
    pub fn new(saved: &'a Fields, wanted: &Fields) -> Option<Self> {
        let mut incomplete = BTreeSet::new();
        for (name, words) in &wanted.0 {
            if saved.get(name).map(<[u64]>::len) != Some(words.len()) {
                incomplete.insert(owner(name)?);
            }
        }
        let mut unread = BTreeMap::new();
        for (name, words) in &saved.0 {
            match owner(name) {
                None if wanted.get(name).is_none() => return None,
                Some(owner) if incomplete.contains(owner) => {}
                _ => _ = unread.insert(name.as_str(), words.iter()),
            }
        }
        Some(Self(unread))
    }
}

impl<T: Word> Record<T> for Reader<'_> {
    fn defining(&mut self, name: &str, values: &mut [T]) {
        for (value, &word) in values.iter_mut().zip(self.0.get_mut(name).into_iter().flatten()) {
            *value = T::from_word(word).unwrap_or(*value);
        }
    }

    fn cache(&mut self, name: &str, values: &mut [T]) {
        self.defining(&format!("{CACHE}{name}"), values);
    }
}
