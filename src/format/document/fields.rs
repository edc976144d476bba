//! Reads an element against its schema, liberally, and notes each departure.

use std::collections::HashMap;

use super::tree::Element;
use crate::finding::{Finding, Rule};
use crate::value::{AssetId, Rate, Timestamp, UserText, VolumeIndex, limits};

/// A UUID with its dashes, and nothing before it.
pub fn is_bare_uuid(text: &str) -> bool {
    text.len() == 36 && text.parse::<AssetId>().is_ok()
}

pub fn is_uuid_urn(text: &str) -> bool {
    text.strip_prefix("urn:uuid:").is_some_and(is_bare_uuid)
}

pub fn is_date_time(text: &str) -> bool {
    text.contains('T') && text.parse::<Timestamp>().is_ok()
}

/// Just two positive numbers.
pub fn is_rational(text: &str) -> bool {
    Rate::of_text(text).is_some() && text.split_whitespace().count() == 2
}

/// Findings about one document. A fault that every asset repeats is said once.
#[derive(Default)]
pub struct Remarks(HashMap<(Rule, String), (u32, usize)>);

impl Remarks {
    const MOST_WARNINGS: usize = 1_000;

    pub fn note(&mut self, rule: Rule, element: &Element, message: impl Into<String>) {
        if self.0.len() < Self::MOST_WARNINGS
            || !matches!(rule, Rule::SchemaDeparture | Rule::CplSchema)
        {
            self.0.entry((rule, message.into())).or_insert((element.line, 0)).1 += 1;
        }
    }

    pub fn departure(&mut self, element: &Element, message: impl Into<String>) {
        self.note(Rule::SchemaDeparture, element, message);
    }

    pub fn invalid<T>(&mut self, element: &Element, message: impl Into<String>) -> Option<T> {
        self.note(Rule::SchemaInvalid, element, message);
        None
    }

    pub fn into_findings(self) -> Vec<Finding> {
        let mut remarks: Vec<_> =
            self.0.into_iter().map(|(what, (line, count))| (line, what, count)).collect();
        remarks.sort();
        let finding = |(line, (rule, message), count): (u32, (Rule, String), usize)| {
            let again = if count > 1 { format!(" ({count} times)") } else { String::new() };
            rule.says(format!("line {line}: {message}{again}"))
        };
        remarks.into_iter().map(finding).collect()
    }

    pub fn id(&mut self, element: &Element) -> Option<AssetId> {
        let text = element.text();
        let Ok(id) = text.parse::<AssetId>() else {
            return self.invalid(element, format!("{} is not a UUID", quoted(element)));
        };
        if !text.starts_with("urn:uuid:") {
            self.departure(element, format!("<{}> does not start with urn:uuid:", element.name()));
        }
        Some(id)
    }

    pub fn number(&mut self, element: &Element, limit: u64) -> Option<u64> {
        let digits = element.text().strip_prefix('+').unwrap_or(element.text());
        if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return self.invalid(element, format!("{} is not a whole number", quoted(element)));
        }
        let number = digits.parse().ok().filter(|&number| number <= limit);
        if number.is_none() {
            self.note(
                Rule::LimitExceeded,
                element,
                format!("{} is more than {limit}", quoted(element)),
            );
        }
        number
    }

    pub fn bytes(&mut self, element: &Element) -> Option<u64> {
        self.number(element, limits::BYTES)
    }

    pub fn volume(&mut self, element: &Element) -> Option<VolumeIndex> {
        let number = self.number(element, limits::VOLUMES.into())?;
        VolumeIndex::new(number).or_else(|| {
            self.invalid(element, format!("<{}> is 0; volumes count from 1", element.name()))
        })
    }

    pub fn user_text(&mut self, element: &Element) -> UserText {
        let language = element.attribute("language");
        let text = UserText::cleaned(element.raw_text(), language);
        if language.is_some() && text.language().is_none() {
            self.departure(
                element,
                format!("the language of <{}> is no language code", element.name()),
            );
        }
        text
    }

    pub fn date(&mut self, element: &Element) -> Option<Timestamp> {
        let date = element.text().parse().ok();
        if date.is_none() || !element.text().contains('T') {
            self.departure(element, format!("{} is not an xs:dateTime", quoted(element)));
        }
        date
    }
}

/// `<Name> "value"`, cut short.
pub fn quoted(element: &Element) -> String {
    format!("<{}> {:?}", element.name(), element.text().chars().take(60).collect::<String>())
}

/// The children of an element whose schema is a sequence.
pub struct Fields<'a> {
    parent: &'a Element,
    own: Vec<&'a Element>,
}

impl<'a> Fields<'a> {
    pub fn of(parent: &'a Element, sequence: &[&str], remarks: &mut Remarks) -> Self {
        let within = parent.name();
        if !parent.text().is_empty() {
            remarks.departure(parent, format!("text directly in <{within}> was ignored"));
        }
        let (mut own, mut reached) = (Vec::new(), 0);
        for child in &parent.children {
            let name = child.name();
            let is_foreign =
                !["", parent.namespace()].contains(&child.namespace()) && name != "Signature";
            let Some(place) =
                sequence.iter().position(|known| *known == name).filter(|_| !is_foreign)
            else {
                remarks.departure(
                    child,
                    format!("<{name}> does not belong in <{within}> and was ignored"),
                );
                continue;
            };
            if child.namespace().is_empty() && !parent.namespace().is_empty() {
                remarks.departure(child, format!("<{name}> is in no namespace"));
            }
            if place < reached {
                remarks.departure(child, format!("<{name}> is out of order in <{within}>"));
            }
            for attribute in
                child.attribute_names().filter(|key| !["language", "Algorithm", "Id"].contains(key))
            {
                remarks
                    .departure(child, format!("the attribute {attribute} of <{name}> was ignored"));
            }
            reached = reached.max(place);
            own.push(child);
        }
        Self { parent, own }
    }

    pub fn all(&self, name: &str) -> impl Iterator<Item = &'a Element> {
        self.own.iter().copied().filter(move |child| child.name() == name)
    }

    pub fn optional(&self, name: &str, remarks: &mut Remarks) -> Option<&'a Element> {
        let mut all = self.all(name);
        let first = all.next()?;
        let text = first.text();
        for again in all {
            let agrees = again.children.is_empty() && again.text() == text;
            let rule = if agrees { Rule::SchemaDeparture } else { Rule::SchemaInvalid };
            remarks.note(
                rule,
                again,
                format!("<{name}> is there twice in <{}>", self.parent.name()),
            );
        }
        Some(first)
    }

    /// An element that the schema demands, though its absence leaves no doubt.
    pub fn expected(&self, name: &str, remarks: &mut Remarks) -> Option<&'a Element> {
        self.present(name, Rule::SchemaDeparture, remarks)
    }

    pub fn required(&self, name: &str, remarks: &mut Remarks) -> Option<&'a Element> {
        self.present(name, Rule::SchemaInvalid, remarks)
    }

    fn present(&self, name: &str, rule: Rule, remarks: &mut Remarks) -> Option<&'a Element> {
        let found = self.optional(name, remarks);
        if found.is_none() {
            remarks.note(rule, self.parent, format!("<{}> has no <{name}>", self.parent.name()));
        }
        found
    }

    pub fn id(&self, remarks: &mut Remarks) -> Option<AssetId> {
        self.required("Id", remarks).and_then(|id| remarks.id(id))
    }

    pub fn annotation(&self, remarks: &mut Remarks) -> Option<UserText> {
        self.optional("AnnotationText", remarks).map(|text| remarks.user_text(text))
    }

    /// Issuer or Creator.
    pub fn credit(&self, name: &str, remarks: &mut Remarks) -> UserText {
        let Some(element) = self.expected(name, remarks) else {
            return UserText::default();
        };
        if element.text().is_empty() {
            remarks.departure(element, format!("<{name}> is empty"));
        }
        remarks.user_text(element)
    }

    pub fn issue_date(&self, remarks: &mut Remarks) -> Option<Timestamp> {
        self.expected("IssueDate", remarks).and_then(|date| remarks.date(date))
    }

    /// The entries of a list such as AssetList, of which there must be one at least.
    pub fn list(&self, list: &str, entry: &str, remarks: &mut Remarks) -> Option<Vec<&'a Element>> {
        let element = self.required(list, remarks)?;
        let entries: Vec<_> = Self::of(element, &[entry], remarks).all(entry).collect();
        if entries.is_empty() {
            remarks.invalid(element, format!("<{list}> has no <{entry}>"))
        } else {
            Some(entries)
        }
    }

    /// `Some(None)` when the element is absent, `None` when it is unreadable.
    pub fn read<T>(
        &self,
        name: &str,
        remarks: &mut Remarks,
        read: impl FnOnce(&mut Remarks, &Element) -> Option<T>,
    ) -> Option<Option<T>> {
        self.optional(name, remarks).map_or(Some(None), |element| read(remarks, element).map(Some))
    }
}
