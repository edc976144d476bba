//! Findings as people read them: by rule, with one remedy, and what repeats said once.

use std::collections::{HashMap, HashSet};

use super::printable;
use crate::finding::{Finding, Severity};
use crate::value::listed;

/// Findings of one rule, severity and remedy.
pub struct Group {
    pub severity: Severity,
    pub rule: &'static str,
    pub clause: Option<&'static str>,
    pub statements: Vec<Statement>,
    pub remedy: &'static str,
}

/// One finding, and those that say the same of other files or drives.
pub struct Statement {
    pub message: String,
    /// What the others are about.
    pub others: Vec<String>,
}

/// The mildest first.
pub fn groups(findings: &[Finding]) -> Vec<Group> {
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
        });
    }
    groups
}

fn statements(findings: &[&Finding]) -> Vec<Statement> {
    let (mut statements, mut places) = (Vec::<Statement>::new(), HashMap::new());
    let mut seen = HashSet::new();
    for finding in findings.iter().filter(|finding| seen.insert(&finding.message)) {
        if let Some((subject, words)) = apart(finding) {
            let place = *places.entry(words).or_insert(statements.len());
            if let Some(first) = statements.get_mut(place) {
                first.others.push(printable(subject));
                continue;
            }
        }
        statements.push(Statement { message: printable(&finding.message), others: Vec::new() });
    }
    statements
}

/// The path that a finding is about, and the words of its message before and after that. `None`
/// if the message does not name it.
fn apart(finding: &Finding) -> Option<(&str, [String; 2])> {
    let message = &finding.message;
    let without_id = |text: &str| match finding.asset {
        Some(asset) => text.replace(&asset.to_string(), ""),
        None => text.into(),
    };
    let (slashed, path) =
        (message.replace('\\', "/"), finding.path().unwrap_or_default().replace('\\', "/"));
    for (at, _) in slashed.match_indices(&path).filter(|_| !path.is_empty()) {
        let end = at + path.len();
        // A path that is given from its volume follows the volume's own, which may have blanks in it.
        let start = if slashed[..at].ends_with('/') { 0 } else { at };
        let (before, after) = (&message[..start], &message[end..]);
        let is_whole = (before.is_empty() || before.ends_with(' '))
            && (after.is_empty() || after.starts_with([' ', ':', ',', ';']));
        let is_article = path == "a" && after.starts_with(' ');
        if is_whole && !is_article {
            return Some((&message[start..end], [without_id(before), without_id(after)]));
        }
    }
    None
}

impl Statement {
    /// Such as "The same for 3 more: a, b, c", with at most so many named.
    pub fn repeats(&self, most: usize) -> Option<String> {
        let (count, named) = (self.others.len(), self.others.iter().take(most));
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
    use crate::finding::Rule;

    fn said(findings: &[(&str, &str)]) -> Vec<(String, Option<String>)> {
        let findings =
            findings.iter().map(|(message, path)| Rule::FileStray.says(*message).at(path));
        let statements = groups(&Vec::from_iter(findings)).remove(0).statements;
        statements.iter().map(|it| (it.message.clone(), it.repeats(2))).collect()
    }

    #[test]
    fn only_what_differs_in_its_path_alone_is_said_once() {
        let statements = said(&[
            ("a server may not read a: it is ext4", "a"),
            ("a server may not read b: it is exfat", "b"),
            ("a server may not read c: it is ext4", "c"),
            ("a server may not read c: it is ext4", "c"),
            ("one/x.jpg is stray", "x.jpg"),
            ("two/x.jpg is stray", "x.jpg"),
            ("no path is in this", "x.jpg"),
            ("My Film/y.jpg is stray", "y.jpg"),
        ]);
        let expected = [
            ("a server may not read a: it is ext4", Some("The same for c")),
            ("a server may not read b: it is exfat", None),
            ("one/x.jpg is stray", Some("The same for 2 more: two/x.jpg, My Film/y.jpg")),
            ("no path is in this", None),
        ];
        assert_eq!(
            statements,
            expected.map(|(first, rest)| (first.into(), rest.map(String::from)))
        );
    }
}
