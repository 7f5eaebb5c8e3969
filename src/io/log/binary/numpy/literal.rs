//! The Python literals of a .npy header: nested brackets around strings, numbers and names.

use std::iter::Peekable;
use std::str::Chars;

/// Records are seldom nested at all. The limit keeps a damaged header from overflowing the stack.
const DEEPEST: usize = 32;

#[derive(Debug, PartialEq)]
pub(super) enum Literal {
    /// A string without its quotes, a number, or a name such as `True`.
    Text(String),
    /// A list, a tuple, or the keys and the values of a dictionary in turn.
    Group(Vec<Literal>),
}

impl Literal {
    pub(super) fn parse(text: &str) -> Option<Self> {
        Self::read(&mut text.trim_start().chars().peekable(), 0)
    }

    pub(super) fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    pub(super) fn items(&self) -> Option<&[Self]> {
        if let Self::Group(items) = self { Some(items) } else { None }
    }

    fn read(rest: &mut Peekable<Chars<'_>>, depth: usize) -> Option<Self> {
        match rest.next()? {
            '(' | '[' | '{' if depth < DEEPEST => {
                let mut items = Vec::new();
                while rest.next_if(|&next| matches!(next, ')' | ']' | '}')).is_none() {
                    if rest.next_if(|&next| matches!(next, ',' | ':' | ' ')).is_none() {
                        items.push(Self::read(rest, depth + 1)?);
                    }
                }
                Some(Self::Group(items))
            }
            quote @ ('\'' | '"') => {
                let mut text = String::new();
                while rest.next_if_eq(&quote).is_none() {
                    rest.next_if_eq(&'\\');
                    text.push(rest.next()?);
                }
                Some(Self::Text(text))
            }
            first if first.is_ascii_alphanumeric() => {
                let others = std::iter::from_fn(|| rest.next_if(char::is_ascii_alphanumeric));
                Some(Self::Text([first].into_iter().chain(others).collect()))
            }
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Literal::{self, Group, Text};

    #[test]
    fn a_header_is_read_and_a_damaged_one_is_refused() {
        let text = |text: &str| Text(text.into());
        let expected = Group(vec![text("it's, (x)"), Group(vec![text("3L")]), text("b"), text("True")]);
        assert_eq!(Literal::parse(r#"{'it\'s, (x)': (3L,), "b": True, }"#), Some(expected));
        for damaged in ["{'a': (3,", "{'a", "{'a': -1}", &"[".repeat(100_000)] {
            assert_eq!(Literal::parse(damaged), None);
        }
    }
}
