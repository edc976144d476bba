//! No two files in `command/` or `plan/` import each other, a parent and its child aside.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use regex_lite::Regex;

use crate::support::project;

/// A module or an item, from the crate's root.
type ItemPath = Vec<String>;

/// What each module's `use` lines name.
struct Imports(BTreeMap<ItemPath, Vec<ItemPath>>);

impl Imports {
    fn of(files: impl IntoIterator<Item = (String, String)>) -> Self {
        let statement = Regex::new(r"(?m)^(?:pub(?:\(\w+\))? )?use ([^;]+);").unwrap();
        let mut imports = BTreeMap::new();
        for (file, code) in files {
            let module = file.trim_end_matches(".rs").trim_end_matches("/mod");
            let module: ItemPath = module.split('/').map(String::from).collect();
            let mut paths = Vec::new();
            for found in statement.captures_iter(&code) {
                paths.extend(expanded(&found[1]).iter().map(|path| absolute(&module, path)));
            }
            imports.insert(module, paths);
        }
        Self(imports)
    }

    /// The module that defines an item, through any re-exports. `None` outside the files given.
    fn home_of(&self, item: &ItemPath) -> Option<ItemPath> {
        let length = (1..=item.len()).rev().find(|&it| self.0.contains_key(&item[..it]))?;
        let module = &item[..length];
        let is_passed_on = |path: &&ItemPath| path.last() == item.get(length) && *path != item;
        match self.0[module].iter().find(is_passed_on) {
            Some(original) => self.home_of(original),
            None => Some(module.to_vec()),
        }
    }

    fn circles(&self) -> Vec<String> {
        let mut edges = BTreeSet::new();
        for (module, paths) in &self.0 {
            edges.extend(
                paths.iter().filter_map(|path| Some((module.clone(), self.home_of(path)?))),
            );
        }
        let mut circles = Vec::new();
        for (one, other) in edges.iter().filter(|(one, other)| one < other) {
            let is_its_child = other[..other.len() - 1] == one[..];
            if !is_its_child && edges.contains(&(other.clone(), one.clone())) {
                circles.push(format!("{} and {}", one.join("::"), other.join("::")));
            }
        }
        circles
    }
}

/// `a::{b, c::{d, e}}` is `a::b`, `a::c::d` and `a::c::e`.
fn expanded(statement: &str) -> Vec<String> {
    let mut prefixes = vec![String::new()];
    let mut paths = Vec::new();
    for piece in format!("{statement},").split_inclusive(['{', '}', ',']) {
        let (name, mark) = piece.split_at(piece.len() - 1);
        let name = name.split_whitespace().next().unwrap_or_default();
        let path = format!("{}{name}", prefixes.last().unwrap());
        if mark == "{" {
            prefixes.push(path);
        } else if !name.is_empty() {
            paths.push(path);
        }
        if mark == "}" {
            prefixes.pop();
        }
    }
    paths
}

fn absolute(module: &ItemPath, path: &str) -> ItemPath {
    let mut absolute = module.clone();
    for name in path.split("::") {
        match name {
            "crate" => absolute.clear(),
            "super" => drop(absolute.pop()),
            "self" => {}
            _ => absolute.push(name.into()),
        }
    }
    absolute
}

#[test]
fn no_two_files_of_command_or_plan_import_each_other() {
    let root = project().join("src");
    let mut files = Vec::new();
    for file in xtask::tree::files(&root).unwrap().into_keys() {
        if file.starts_with("command/") || file.starts_with("plan/") {
            let code = fs::read_to_string(root.join(&file)).unwrap();
            files.push((file, code));
        }
    }
    assert!(files.len() > 50);
    assert_eq!(Imports::of(files).circles(), Vec::<String>::new());
}

#[test]
fn a_circle_is_seen_through_a_re_export() {
    let files = [
        ("room/mod.rs", "pub use one::One;\nuse two::Two;"),
        ("room/one.rs", "use super::{Room, two::{self, Two}};"),
        ("room/two.rs", "use crate::room::One;"),
    ];
    let imports = Imports::of(files.map(|(file, code)| (file.into(), code.into())));
    assert_eq!(imports.circles(), ["room::one and room::two"]);
}
