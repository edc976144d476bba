//! Findings as people read them: by rule, with one remedy, and what repeats said once.

use std::collections::{HashMap, HashSet};

use super::printable;
use crate::finding::{Finding, Likeness, Severity};
use crate::value::listed;

/// Findings of one rule, severity and remedy.
pub struct Group {
    pub severity: Severity,
    pub rule: &'static str,
    pub clause: Option<&'static str>,
    pub statements: Vec<Statement>,
    pub remedy: &'static str,
    pub calls_for_action: bool,
}

/// One finding, and those that say the same of other files or drives.
pub struct Statement {
    pub message: String,
    /// What the others are about.
    pub others: Vec<String>,
}

/// The mildest first.
pub fn groups<'a>(findings: impl IntoIterator<Item = &'a Finding>) -> Vec<Group> {
    let mut sorted = Vec::from_iter(findings);
    let key = |finding: &&Finding| (finding.severity, finding.rule, finding.own_remedy);
    sorted.sort_by_key(key);
    let mut groups = Vec::new();
    for same in sorted.chunk_by(|a, b| key(a) == key(b)) {
        let first = same[0];
        groups.push(Group {
            severity: first.severity,
            rule: first.rule(),
            clause: first.clause(),
            statements: statements(same),
            remedy: first.remedy(),
            calls_for_action: first.calls_for_action(),
        });
    }
    groups
}

fn statements(findings: &[&Finding]) -> Vec<Statement> {
    let mut statements = Vec::<Statement>::new();
    let mut places = HashMap::new();
    // A front may hand over any findings, not only an outcome's.
    let mut seen = HashSet::new();
    for finding in findings.iter().filter(|finding| seen.insert(finding.wording.fragments())) {
        if let Some(Likeness { name, rest }) = finding.likeness() {
            let place = *places.entry(rest).or_insert(statements.len());
            if let Some(first) = statements.get_mut(place) {
                first.others.push(printable(&name));
                continue;
            }
        }
        statements.push(Statement { message: printable(finding.message()), others: Vec::new() });
    }
    statements
}

impl Statement {
    /// Such as "The same for 3 more: a, b, c", with at most so many named.
    pub fn repeats(&self, most: usize) -> Option<String> {
        let count = self.others.len();
        let named = self.others.iter().take(most);
        match count {
            0 => None,
            1 => Some(format!("The same for {}", listed(named))),
            _ if count > most => {
                Some(format!("The same for {count} more, such as {}", listed(named)))
            }
            _ => Some(format!("The same for {count} more: {}", self.others.join(", "))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::finding::{Rule, Wording, words};

    #[test]
    fn only_what_differs_in_its_subject_alone_is_said_once() {
        let unreadable = |drive: &str, system: &str| {
            Rule::FileStray
                .says(words!("a server may not read {}: it is {system}", drive))
                .at(drive)
        };
        let stray = |wording: Wording, path: &str| Rule::FileStray.says(wording).at(path);
        let findings = [
            unreadable("a", "ext4"),
            unreadable("b", "exfat"),
            unreadable("c", "ext4"),
            unreadable("c", "ext4"),
            stray(words!("{} is stray", "one/x.jpg"), "x.jpg"),
            stray(words!("{} is stray", "two/x.jpg"), "x.jpg"),
            stray(words!("no path is in this"), "x.jpg"),
            stray(words!("{} is stray", "My Film/y.jpg"), "y.jpg"),
            stray(words!("the PKL has no Hash for {}", "/v/a.mxf"), "a.mxf"),
            stray(words!("the PKL has no Hash for {}", "/v/b.mxf"), "b.mxf"),
        ];
        let statements = groups(&findings).remove(0).statements;
        let statements =
            Vec::from_iter(statements.iter().map(|it| (it.message.clone(), it.repeats(2))));
        let expected = [
            ("a server may not read a: it is ext4", Some("The same for c")),
            ("a server may not read b: it is exfat", None),
            ("one/x.jpg is stray", Some("The same for 2 more: two/x.jpg, My Film/y.jpg")),
            ("no path is in this", None),
            ("the PKL has no Hash for /v/a.mxf", Some("The same for /v/b.mxf")),
        ];
        assert_eq!(
            statements,
            expected.map(|(first, rest)| (first.into(), rest.map(String::from)))
        );
    }
}
